//! Bounded barging, with a patience that is out at once, runs out at any step, or never does.

use crate::fair::*;
use crate::kit::models;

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
        timed_waiter_is_woken_behind_one_that_gives_up,
    ]
);
