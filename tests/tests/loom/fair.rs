//! The four fair locks, spinning and sleeping, and their waiting room.

use crate::kit::*;
use lock_support::internal::lock_api::{MutexGuard, RawMutex, RawMutexFair, RawMutexTimed};
use lock_support::internal::{Stamp, Usage, fire_timers_early, pass_time};
use std::time::Duration;

pub(crate) trait Timed: RawMutexTimed<Duration = Duration> + 'static {}
impl<R: RawMutexTimed<Duration = Duration> + 'static> Timed for R {}

/// Returns how many it added.
pub(crate) fn add_within<R: Timed>(lock: &Mutex<R>, timeout: Duration) -> usize {
    lock.try_lock_for(timeout)
        .map(|data| data.add())
        .iter()
        .count()
}

/// Each locks twice, so places and nodes are reused.
pub(crate) fn two_threads_twice<R: RawMutex + 'static>() {
    model(2, || {
        let lock = mutex::<R>();
        let twice = |lock: &Mutex<R>| (0..2).for_each(|_| add(lock));
        let other = spawn(&lock, twice);
        twice(&lock);
        other.join();
        assert_free(&lock, 4);
    });
}

/// The holder comes back, so that there can be a head, a middle and a tail. Every wait is a free
/// switch, so one forced switch already goes a long way.
pub(crate) fn three_threads<R: RawMutex + 'static>() {
    model(1, || {
        let lock = mutex::<R>();
        let held = lock.lock();
        let others = [spawn(&lock, add), spawn(&lock, add)];
        held.add();
        drop(held);
        add(&lock);
        others.into_iter().for_each(Thread::join);
        assert_free(&lock, 4);
    });
}

pub(crate) fn try_lock_races_a_queue<R: RawMutex + 'static>() {
    model(2, || {
        let lock = mutex::<R>();
        let (waiter, trier) = (spawn(&lock, add), spawn(&lock, try_add));
        add(&lock);
        waiter.join();
        assert_free(&lock, 2 + trier.join());
    });
}

pub(crate) fn bump_races_an_arrival<R: RawMutexFair + 'static>() {
    model(2, || {
        let lock = mutex::<R>();
        let mut held = lock.lock();
        let other = spawn(&lock, add);
        MutexGuard::bump(&mut held);
        held.add();
        MutexGuard::unlock_fair(held);
        other.join();
        assert_free(&lock, 2);
    });
}

/// The timed waiter can be ahead of the plain one or behind it.
pub(crate) fn timeout_races_a_hand_off<R: Timed>() {
    model(1, || {
        let lock = mutex::<R>();
        let held = lock.lock();
        let (timed, plain) = (
            spawn(&lock, |lock| add_within(lock, SOON)),
            spawn(&lock, add),
        );
        held.add();
        drop(held);
        plain.join();
        assert_free(&lock, 2 + timed.join());
    });
}

pub(crate) fn timed_waiter_is_woken_behind_one_that_gives_up<R: Timed>() {
    model(1, || {
        let lock = mutex::<R>();
        let held = lock.lock();
        let hasty = spawn(&lock, |lock| add_within(lock, SOON));
        let patient = spawn(&lock, |lock| add_within(lock, NEVER));
        drop(held);
        assert_eq!(patient.join(), 1);
        assert_free(&lock, 1 + hasty.join());
    });
}

/// One call has no time at all, and the other's runs out while it is being woken.
pub(crate) fn deadlines_pass<R: Timed>() {
    model(1, || {
        let lock = mutex::<R>();
        let held = lock.lock();
        let timed = spawn(&lock, |lock| add_within(lock, SOON));
        loom::thread::yield_now();
        drop(held);
        let held = lock.try_lock_for(Duration::ZERO);
        pass_time(SOON);
        assert!(held.is_none() || add_within(&lock, Duration::ZERO) == 0);
        let added = timed.join();
        drop(held);
        assert_free(&lock, added);
    });
}

/// The first sleeper has the timer, and must pass it on, since the release comes only afterwards.
pub(crate) fn the_first_sleeper_gives_up<R: Timed>() {
    model(1, || {
        let lock = mutex::<R>();
        let held = lock.lock();
        let hasty = spawn(&lock, |lock| add_within(lock, SOON));
        loom::thread::yield_now();
        let patient = spawn(&lock, add);
        assert_eq!(hasty.join(), 0);
        drop(held);
        patient.join();
        assert_free(&lock, 1);
    });
}

/// Has `waiters` come for the lock during one hold. Each adds one. Every wait is a free switch.
fn crowd<R: RawMutex + 'static, const N: usize>(waiters: [fn(&Mutex<R>); N]) {
    model(0, move || {
        let lock = mutex::<R>();
        let held = lock.lock();
        let waiters = waiters.map(|waiter| (spawn(&lock, waiter), loom::thread::yield_now()).0);
        drop(held);
        waiters.into_iter().for_each(Thread::join);
        assert_free(&lock, N);
    });
}

#[test]
fn the_room_has_two_followers() {
    crowd::<ticket_api::RawMutex, 3>([|lock| assert_eq!(add_within(lock, NEVER), 1), add, add]);
}

/// The models' fairlock has room for two waiters.
#[test]
fn a_fairlocks_queue_is_full() {
    crowd::<fairlock_api::RawMutex, 3>([add; 3]);
    crowd::<fairlock_api::spin::RawMutex, 3>([add; 3]);
}

#[test]
fn a_long_hold_makes_the_lock_slow() {
    crowd::<ticket_api::RawMutex, 2>(
        [|lock| {
            let held = lock.lock();
            held.add();
            pass_time(Duration::from_millis(1));
        }; 2],
    );
}

#[test]
fn a_call_with_a_short_timeout_does_not_step_aside() {
    crowd::<ticket_api::RawMutex, 2>([add, |lock| {
        Usage::arrive(Stamp::now());
        if add_within(lock, Duration::from_micros(100)) == 0 {
            add(lock);
        }
    }]);
}

/// Loom fails this if the first to leave touches the lock after its releasing store.
pub(crate) fn the_last_user_frees_it<R: RawMutex + 'static>() {
    model(3, || {
        let lock = Box::into_raw(Box::new(Mutex::<R>::default()));
        let leave = move || {
            // SAFETY: It stays until both have released it.
            let data = unsafe { (*lock).lock() };
            data.add();
            let is_last = data.get() == 2;
            drop(data);
            if is_last {
                // SAFETY: It came from a box, and both have released it.
                drop(unsafe { Box::from_raw(lock) });
            }
        };
        let other = loom::thread::spawn(leave);
        leave();
        other.join().unwrap();
    });
}

/// A sleeper's timer fires for no reason, while a release is under way.
pub(crate) fn a_backstop_races_a_release<R: RawMutex + 'static>() {
    model(3, || {
        fire_timers_early(1);
        let lock = mutex::<R>();
        let other = spawn(&lock, add);
        add(&lock);
        other.join();
        assert_free(&lock, 2);
    });
}

/// A release by plain store can miss both sleepers, and the one with the timer may be the second in line.
#[test]
fn a_timer_wakes_the_sleeper_ahead_of_its_own() {
    model(1, || {
        let lock = mutex::<ticket_api::RawMutex>();
        let held = lock.lock();
        let waiters = [spawn(&lock, add), spawn(&lock, add)];
        // Unlike a yield, this lets them run without showing the holder what they have written.
        spawn(&lock, |_| ()).join();
        drop(held);
        waiters.into_iter().for_each(Thread::join);
        assert_free(&lock, 2);
    });
}

/// Makes the caller's next wait that of a thread which hammers the lock.
fn hammer<R: RawMutex>(lock: &Mutex<R>) {
    Usage::arrive(Stamp::now());
    add(lock);
}

/// Two threads step aside for one that sleeps, and the holder comes back.
#[test]
fn two_threads_step_aside() {
    model(0, || {
        let lock = mutex::<ticket_api::RawMutex>();
        let held = lock.lock();
        let sleeper = spawn(&lock, add);
        loom::thread::yield_now();
        let others = [spawn(&lock, hammer), spawn(&lock, hammer)];
        loom::thread::yield_now();
        drop(held);
        sleeper.join();
        hammer(&lock);
        others.into_iter().for_each(Thread::join);
        assert_free(&lock, 4);
    });
}

/// Two threads step aside for a holder that has slept. It comes back, and dismisses the second.
#[test]
fn a_thread_that_has_had_its_turn_dismisses_a_follower() {
    model(0, || {
        let lock = mutex::<ticket_api::RawMutex>();
        let first = spawn(&lock, |lock| {
            let _held = lock.lock();
            loom::thread::yield_now();
        });
        loom::thread::yield_now();
        let held = lock.lock();
        first.join();
        let others = [spawn(&lock, hammer), spawn(&lock, hammer)];
        // After a yield, the holder would not run again before their naps were over.
        spawn(&lock, |_| ()).join();
        drop(held);
        hammer(&lock);
        others.into_iter().for_each(Thread::join);
        assert_free(&lock, 3);
    });
}

models!(
    in_order,
    ticket_api::RawTicketLock<ticket_api::InOrder>,
    [two_threads_twice]
);

macro_rules! fair_lock {
    ($sleeping:ident, $spinning:ident, $($module:ident)::+) => {
        models!($sleeping, $($module)::+::RawMutex, [
            two_threads_twice,
            three_threads,
            try_lock_races_a_queue,
            bump_races_an_arrival,
            the_last_user_frees_it,
            a_backstop_races_a_release,
            deadlines_pass,
            the_first_sleeper_gives_up,
            timeout_races_a_hand_off,
            timed_waiter_is_woken_behind_one_that_gives_up,
        ]);
        models!($spinning, $($module)::+::spin::RawMutex, [
            two_threads_twice,
            three_threads,
            try_lock_races_a_queue,
            bump_races_an_arrival,
        ]);
    };
}

fair_lock!(fairlock, fairlock_spin, fairlock_api);
fair_lock!(ticket, ticket_spin, ticket_api);
fair_lock!(mcs, mcs_spin, queue_api::mcs);
fair_lock!(clh, clh_spin, queue_api::clh);

/// A thread that exits shelves its node, and another takes it from there for a different lock.
#[test]
fn a_clh_node_passes_through_the_shelf() {
    model(2, || {
        let [first, second] = [(); 2].map(|()| mutex::<queue_api::clh::RawMutex>());
        let held = (first.lock(), second.lock());
        let waiters = [spawn(&first, add), spawn(&second, add)];
        drop(held);
        waiters.into_iter().for_each(Thread::join);
        assert_free(&second, 1);
    });
}
