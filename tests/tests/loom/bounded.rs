//! Bounded barging, with a patience that is out at once, runs out at any step, or never does.
//!
//! A thread is light for its first hold, and heavy from then on.

use crate::fair::*;
use crate::kit::*;
use lock_support::internal::{fire_backstops_early, lock_api::MutexGuard};

type Bounded<const PATIENCE: u32> = lock_support::RawBounded<ticket_api::RawMutex, PATIENCE>;

models!(
    impatient,
    super::Bounded<0>,
    [two_threads_twice, three_threads, timeout_races_a_hand_off]
);
models!(
    patient,
    super::Bounded<{ u32::MAX }>,
    [two_threads_twice, timeout_races_a_hand_off]
);
models!(
    losing_patience,
    super::Bounded<1000>,
    [
        two_threads_twice,
        try_lock_races_a_queue,
        bump_races_an_arrival,
        the_last_user_frees_it,
        a_backstop_races_a_release,
        timed_waiter_is_woken_behind_one_that_gives_up,
    ]
);

/// A follower wakes for a look, and either leads beside the head or goes back to sleep.
#[test]
fn a_follower_takes_the_lane_for_stuck() {
    model(1, || {
        fire_backstops_early(2);
        let lock = mutex::<Bounded<0>>();
        let held = lock.lock();
        let others = [spawn(&lock, add), spawn(&lock, add)];
        drop(held);
        others.into_iter().for_each(Thread::join);
        assert_free(&lock, 2);
    });
}

/// The lock is kept for a light head that then gives up, while a heavy one sleeps.
#[test]
fn a_head_that_gives_up_leaves_the_lock_to_the_other_lane() {
    model(1, || {
        let lock = mutex::<Bounded<{ u32::MAX }>>();
        // The models have one record of usage for all locks.
        let heavy = |lock: &Mutex<_>| {
            add(&mutex::<Bounded<0>>());
            add(lock);
        };
        let held = lock.lock();
        let (heavy, light) = (
            spawn(&lock, heavy),
            spawn(&lock, |lock| add_within(lock, SOON)),
        );
        loom::thread::yield_now();
        MutexGuard::unlock_fair(held);
        heavy.join();
        assert_free(&lock, 1 + light.join());
    });
}
