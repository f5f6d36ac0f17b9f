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
    in_order: full_mutex(super::in_order_api) + fifo + fifo_timed + starvation;

    fairlock_spin: fair_mutex(fairlock_api::spin).spins() + round_robin + starvation;
    ticket_spin: fair_mutex(ticket_api::spin).spins() + fifo + starvation;
    mcs_spin: fair_mutex(queue_api::mcs::spin).spins() + fifo + starvation;
    clh_spin: fair_mutex(queue_api::clh::spin).spins() + fifo + starvation;

    // The four `bounded` modules name this lock too. `modules.rs` shows that they do.
    bounded: full_mutex(bounded_api) + starvation;
    impatient: timed_mutex(super::impatient_api) + starvation;
    patient: fair_mutex(super::patient_api) + long_patience;

    biased: full_mutex(biased_api) + bias + adaptive_bias + starvation;
    biased_here: full_mutex(biased_api).biased_here() + starvation;
    biased_idle: full_mutex(biased_api).biased_to_idle_thread();
    biased_exited: full_mutex(biased_api).biased_to_exited_thread();

    bounded_rwlock: phase_fair_rwlock(bounded_api) + starvation;

    biased_rwlock: phase_fair_rwlock(biased_api) + bias + adaptive_bias;
    biased_rwlock_here: phase_fair_rwlock(biased_api).biased_here();
    biased_rwlock_idle: phase_fair_rwlock(biased_api).biased_to_idle_thread();
    biased_rwlock_exited: phase_fair_rwlock(biased_api).biased_to_exited_thread();

    read_biased: phase_fair_rwlock(biased_api::read_biased);
    read_biased_warm: phase_fair_rwlock(biased_api::read_biased).biased_to_readers();

    flexible_mcs: basic_mutex(super::flexible_mcs_api) + sleeping + bias + fixed_bias;
    flexible_mcs_here: basic_mutex(super::flexible_mcs_api).biased_here() + sleeping;
    flexible_ticket: basic_mutex(super::flexible_ticket_api) + bias + fixed_bias;
    flexible_ticket_idle: basic_mutex(super::flexible_ticket_api).biased_to_idle_thread() + sleeping;
    flexible_ticket_exited: basic_mutex(super::flexible_ticket_api).biased_to_exited_thread();

    flexible_rwlock: basic_rwlock(super::flexible_rwlock_api) + bias + fixed_bias;
    flexible_rwlock_here: basic_rwlock(super::flexible_rwlock_api).biased_here();
    flexible_rwlock_idle: basic_rwlock(super::flexible_rwlock_api).biased_to_idle_thread();
    flexible_rwlock_exited: basic_rwlock(super::flexible_rwlock_api).biased_to_exited_thread();

    asymmetric: basic_mutex(biased_api::asymmetric).spins();
    asymmetric_abandoned: basic_mutex(biased_api::asymmetric).spins().abandoned_by_its_owner();
}

mod parking_lot_fair_api {
    pub(super) type RawMutex = parking_lot::RawFairMutex;
}

mod in_order_api {
    pub(super) use ticket_api::RawThreadId;

    pub(super) type RawMutex = ticket_api::RawTicketLock<ticket_api::InOrder>;
    pub(super) type RawCondvar = lock_support::RawCondvar<RawMutex>;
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

mod flexible_mcs_api {
    pub(super) type RawMutex = biased_api::flexible::RawMutex<queue_api::mcs::RawMutex>;
}

mod flexible_ticket_api {
    pub(super) type RawMutex = biased_api::flexible::RawMutex<ticket_api::RawMutex>;
}

mod flexible_rwlock_api {
    pub(super) type RawRwLock = biased_api::flexible::RawRwLock<parking_lot::RawRwLock>;
}
