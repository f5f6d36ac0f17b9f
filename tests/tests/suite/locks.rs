//! Every lock under test, and what it promises.

register! {
    // These check the suite: a test that one of them fails asks for too much.
    parking_lot_mutex: full_mutex(parking_lot);
    parking_lot_rwlock: full_rwlock(parking_lot);
    parking_lot_fair: timed_mutex(super::parking_lot_fair_api)
        + fifo + fifo_timed + round_robin + starvation;
}

mod parking_lot_fair_api {
    pub(super) type RawMutex = parking_lot::RawFairMutex;
}
