//! Bounded barging, with a patience that is out at once, lasts until time passes, or lasts for ever.
//!
//! A thread is light for its first wait, and heavy from then on.

use crate::fair::*;
use crate::kit::*;
use lock_support::internal::lock_api::{MutexGuard, RawMutex};
use lock_support::internal::{Exclusive, Stamp, Usage, fire_timers_early, pass_time};
use loom::thread::yield_now;
use std::rc::Rc;
use std::time::Duration;

type Bounded<const PATIENCE: u32> = lock_support::RawBounded<(), PATIENCE>;
type Usual = Bounded<1000>;
type Patient = Bounded<{ u32::MAX }>;

models!(
    impatient,
    super::Bounded<0>,
    [two_threads_twice, three_threads]
);
models!(patient, super::Patient, [two_threads_twice]);
models!(
    usual,
    super::Usual,
    [
        two_threads_twice,
        try_lock_races_a_queue,
        bump_races_an_arrival,
        the_last_user_frees_it,
        a_backstop_races_a_release,
        deadlines_pass,
        timeout_races_a_hand_off,
        timed_waiter_is_woken_behind_one_that_gives_up,
    ]
);

fn light<R: RawMutex>(lock: &Mutex<R>) -> usize {
    add(lock);
    1
}

fn heavy<R: RawMutex>(lock: &Mutex<R>) -> usize {
    Usage::arrive(Stamp::now());
    light(lock)
}

fn hasty<R: Timed>(lock: &Mutex<R>) -> usize {
    add_within(lock, SOON)
}

fn heavy_and_hasty<R: Timed>(lock: &Mutex<R>) -> usize {
    Usage::arrive(Stamp::now());
    hasty(lock)
}

/// The first sleeper has the timer, and passes it on to the one that has fallen asleep behind it.
#[test]
fn the_first_sleeper_runs_out_of_time() {
    for second in [light, heavy] {
        model(0, move || {
            let lock = mutex::<Usual>();
            let held = lock.lock();
            let first = spawn(&lock, |lock| {
                Usage::arrive(Stamp::now());
                add_within(lock, NEVER)
            });
            // SAFETY: The raw lock is only looked at.
            while !unsafe { lock.raw() }.is_wanted() {
                yield_now();
            }
            let second = spawn(&lock, second);
            yield_now();
            pass_time(NEVER);
            assert_eq!(first.join(), 0);
            drop(held);
            assert_free(&lock, second.join());
        });
    }
}

/// A lock whose releases are all exact, so that its first sleeper is not made the head.
fn exact<R: crate::condvar::Sleeping>() -> Rc<Mutex<R>> {
    let (lock, changed) = (mutex::<R>(), crate::condvar::Condvar::<R>::new());
    changed.wait_for(&mut lock.lock(), Duration::ZERO);
    lock
}

type Visit<R> = fn(&Mutex<R>) -> usize;

/// Has `waiters` fall asleep behind a hold, which `unlock` ends. The holder then comes back.
fn queue_up<R: RawMutex + 'static>(
    start: fn() -> Rc<Mutex<R>>,
    waiters: [Visit<R>; 2],
    unlock: fn(MutexGuard<'_, R, Data>),
) {
    // Each sleep is a free switch, and a forced one besides takes minutes.
    model(0, move || {
        let lock = start();
        let held = lock.lock();
        let waiters = waiters.map(|waiter| spawn(&lock, waiter));
        yield_now();
        unlock(held);
        let added = light(&lock) + waiters.map(Thread::join).iter().sum::<usize>();
        assert_free(&lock, added);
    });
}

fn late<R: RawMutex>(held: MutexGuard<'_, R, Data>) {
    pass_time(Duration::from_millis(2));
    drop(held);
}

#[test]
fn both_queues_are_served() {
    queue_up::<Usual>(exact, [heavy, light], |held| drop(held));
}

#[test]
fn overdue_heavy_users_take_turns_with_a_light_one() {
    queue_up::<Usual>(exact, [heavy, heavy], late);
    queue_up::<Usual>(exact, [heavy, light], late);
}

#[test]
fn a_fair_unlock_is_taken_up_even_by_a_waiter_that_is_giving_up() {
    queue_up::<Usual>(exact, [hasty, heavy], |held| MutexGuard::unlock_fair(held));
}

#[test]
fn a_head_that_gives_up_leaves_the_lock_to_the_next() {
    queue_up::<Bounded<0>>(exact, [heavy_and_hasty, heavy], |held| drop(held));
}

/// Its hold is timed, and makes the lock slow.
fn lingering<R: RawMutex>(lock: &Mutex<R>) -> usize {
    let held = lock.lock();
    held.add();
    late(held);
    1
}

#[test]
fn a_slow_lock_serves_its_waiters() {
    queue_up::<Usual>(exact, [lingering, heavy], |held| drop(held));
}

#[test]
fn a_steady_lock_serves_its_waiters() {
    queue_up::<Usual>(exact, [heavy, light], |held| {
        Usage::arrive(Stamp::now());
        pass_time(Duration::from_micros(50));
        drop(held);
    });
}

/// The word cannot time this patience, so the head is woken to look at the clock.
#[test]
fn a_patient_head_takes_turns_with_a_light_user() {
    queue_up::<Patient>(exact, [heavy, light], late);
    queue_up::<Bounded<1500>>(mutex, [heavy, lingering], late);
}

/// The head is woken before it is due, and the holder barges and lets it become due.
#[test]
fn a_release_claims_for_a_head_that_is_on_its_way() {
    model(2, || {
        let lock = mutex::<Usual>();
        let held = lock.lock();
        let waiter = spawn(&lock, heavy);
        yield_now();
        drop(held);
        assert_free(&lock, lingering(&lock) + waiter.join());
    });
}

/// Time passes while the woken waiter is on its way, so that what is kept for it lapses, or it loses
/// its place as the head.
fn the_holder_comes_back_late<R: crate::condvar::Sleeping>() {
    for waiter in [light::<R>, heavy] {
        model(2, move || {
            let lock = exact::<R>();
            let held = lock.lock();
            let waiter = spawn(&lock, waiter);
            yield_now();
            late(held);
            pass_time(Duration::from_millis(2));
            let added = try_add(&lock) + heavy(&lock);
            assert_free(&lock, added + waiter.join());
        });
    }
}
models!(lapsing, super::Usual, [the_holder_comes_back_late]);
models!(deposing, super::Patient, [the_holder_comes_back_late]);

/// The first sleeper behind a kept lock wakes for the lapse, and finds the lock in any state.
#[test]
fn a_watchers_timer_races_the_waiter_that_the_lock_is_kept_for() {
    model(2, || {
        let lock = exact::<Usual>();
        let held = lock.lock();
        let waiter = spawn(&lock, light);
        yield_now();
        fire_timers_early(1);
        drop(held);
        assert_free(&lock, heavy(&lock) + waiter.join());
    });
}
