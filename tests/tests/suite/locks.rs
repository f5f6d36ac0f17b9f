//! Every lock under test, and what it promises.

register! {
    // These check the suite: a test that one of them fails asks for too much.
    parking_lot_mutex: full_mutex(parking_lot) + long_patience;
    parking_lot_fair: timed_mutex(super::parking_lot_fair_api)
        + fifo + fifo_timed + round_robin + starvation;
    parking_lot_rwlock: full_rwlock(parking_lot);

    fairlock: full_mutex(fairlock_api) + round_robin + starvation;
    ticket: full_mutex(ticket_api) + fifo + fifo_timed + starvation;
    mcs: full_mutex(queue_api::mcs) + fifo + fifo_timed + starvation;
    clh: full_mutex(queue_api::clh) + fifo + fifo_timed + starvation;

    fairlock_spin: fair_mutex(fairlock_api::spin).spins() + round_robin + starvation;
    ticket_spin: fair_mutex(ticket_api::spin).spins() + fifo + starvation;
    mcs_spin: fair_mutex(queue_api::mcs::spin).spins() + fifo + starvation;
    clh_spin: fair_mutex(queue_api::clh::spin).spins() + fifo + starvation;

    fairlock_bounded: full_mutex(fairlock_api::bounded) + starvation;
    ticket_bounded: full_mutex(ticket_api::bounded) + starvation;
    mcs_bounded: full_mutex(queue_api::mcs::bounded) + starvation;
    clh_bounded: full_mutex(queue_api::clh::bounded) + starvation;
    impatient: timed_mutex(super::impatient_api) + starvation;
    patient: fair_mutex(super::patient_api) + long_patience;
}

mod parking_lot_fair_api {
    pub(super) type RawMutex = parking_lot::RawFairMutex;
}

/// So little patience that it runs out during most waits.
mod impatient_api {
    pub(super) type RawMutex = ticket_api::bounded::RawBounded<ticket_api::RawMutex, 20>;
}

/// Ten minutes of patience, which no test exhausts.
mod patient_api {
    use queue_api::mcs;

    pub(super) type RawMutex = mcs::bounded::RawBounded<mcs::RawMutex, 600_000_000>;
}
