//! Asking for a bias, and what an owner may and may not do to other threads.

use std::hint::{black_box, spin_loop};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::SeqCst};
use std::thread;
use std::time::{Duration, Instant};

use biased_api::Bias;
use lock_api::Mutex;
use lock_tests::probe::{Probe, wait_until};

use super::{Biased, assert_free, bias_of};
use crate::subject::Subject;
use crate::threads::{elsewhere, together, while_held_elsewhere};

group!(
    if any(target_os = "linux", windows);
    bias_goes_to_the_thread_that_asks_and_stays_while_it_locks,
    bias_is_taken_from_an_idle_owner,
    bias_is_refused_while_the_lock_is_held,
    owner_never_holds_the_lock_twice,
    owner_waits_for_a_guest,
    busy_owner_delays_nobody,
    blocked_owner_delays_nobody,
    no_thread_inherits_a_bias,
    owner_and_guest_exclude_each_other_on_real_cores,
    rival_owners_exclude_each_other_on_real_cores,
);

/// Biases `lock` to the current thread, which must succeed.
#[track_caller]
pub(crate) fn own(lock: &dyn Bias) {
    assert!(lock.bias_to_current_thread(), "the bias was refused");
    assert_mine(lock);
}

#[track_caller]
pub(crate) fn assert_mine(lock: &dyn Bias) {
    assert!(lock.is_biased());
    assert_eq!(lock.biased_to(), Some(thread::current().id()));
}

#[track_caller]
pub(crate) fn assert_unbiased(lock: &dyn Bias) {
    assert_eq!((lock.is_biased(), lock.biased_to()), (false, None));
}

pub(crate) fn bias_goes_to_the_thread_that_asks_and_stays_while_it_locks<R: Biased>(
    subject: &Subject<R>,
) {
    let mutex = subject.new_mutex(());
    assert_unbiased(bias_of(&mutex));
    own(bias_of(&mutex));
    own(bias_of(&mutex));
    (0..100_000).for_each(|_| drop(mutex.lock()));
    let seen_elsewhere = elsewhere(|| (mutex.is_locked(), bias_of(&mutex).biased_to()));
    assert_eq!(seen_elsewhere, (false, Some(thread::current().id())));
    assert_mine(bias_of(&mutex));
}

pub(crate) fn bias_is_taken_from_an_idle_owner<R: Biased>(subject: &Subject<R>) {
    let mutex = subject.new_mutex(());
    own(bias_of(&mutex));
    while_held_elsewhere(
        || own(bias_of(&mutex)),
        || {
            assert_ne!(bias_of(&mutex).biased_to(), Some(thread::current().id()));
            own(bias_of(&mutex));
        },
    );
    assert_mine(bias_of(&mutex));
    assert_free(&mutex);
}

pub(crate) fn bias_is_refused_while_the_lock_is_held<R: Biased>(subject: &Subject<R>) {
    for holder_is_owner in [false, true] {
        let mutex = subject.new_mutex(());
        if holder_is_owner {
            own(bias_of(&mutex));
        }
        let guard = mutex.lock();
        assert!(!elsewhere(|| bias_of(&mutex).bias_to_current_thread()));
        assert!(holder_is_owner || !bias_of(&mutex).bias_to_current_thread());
        assert!(mutex.try_lock().is_none());
        drop(guard);
        assert_free(&mutex);
    }
}

pub(crate) fn owner_never_holds_the_lock_twice<R: Biased>(subject: &Subject<R>) {
    let mutex = Arc::new(subject.new_mutex(()));
    let probe = Probe::default();
    let announcer = probe.clone();
    // This thread deadlocks, and ends with the process.
    let owner = thread::spawn(move || {
        own(bias_of(&mutex));
        let _first = mutex.lock();
        bias_of(&mutex).bias_to_current_thread();
        assert!(mutex.try_lock().is_none());
        announcer.announce();
        let _second = mutex.lock();
    });
    probe.wait_until_sound_asleep();
    assert!(!owner.is_finished());
}

pub(crate) fn owner_waits_for_a_guest<R: Biased>(subject: &Subject<R>) {
    let mutex = subject.new_mutex("before");
    let (guest_inside, probe) = (AtomicBool::new(false), Probe::default());
    own(bias_of(&mutex));
    thread::scope(|scope| {
        scope.spawn(|| {
            let mut guard = mutex.lock();
            guest_inside.store(true, SeqCst);
            probe.wait_until_sound_asleep();
            *guard = "after";
            probe.assert_woken_by(|| drop(guard));
        });
        wait_until(|| guest_inside.load(SeqCst));
        assert!(mutex.is_locked() && mutex.try_lock().is_none());
        probe.announce();
        assert_eq!(*mutex.lock(), "after");
    });
}

pub(crate) fn busy_owner_delays_nobody<R: Biased>(subject: &Subject<R>) {
    let mutex = subject.new_mutex(());
    own(bias_of(&mutex));
    thread::scope(|scope| {
        let guest = scope.spawn(|| assert!(mutex.try_lock().is_some()));
        while !guest.is_finished() {
            spin_loop();
        }
    });
}

pub(crate) fn blocked_owner_delays_nobody<R: Biased>(subject: &Subject<R>) {
    let (owned, obstacle) = (subject.new_mutex(()), subject.new_mutex(()));
    thread::scope(|scope| {
        let _guard = obstacle.lock();
        subject.waiter(scope, || {
            own(bias_of(&owned));
            drop(obstacle.lock());
        });
        wait_until(|| bias_of(&owned).is_biased());
        drop(owned.lock());
        assert!(owned.try_lock().is_some());
    });
}

pub(crate) fn no_thread_inherits_a_bias<R: Biased>(subject: &Subject<R>) {
    let orphan = subject.new_mutex(());
    elsewhere(|| own(bias_of(&orphan)));
    // Each of these threads is likely to get the stack and thread-locals of the last.
    for _ in 0..10 {
        elsewhere(|| {
            let other = subject.new_mutex(());
            own(bias_of(&other));
            let _guard = other.lock();
            assert_unbiased(bias_of(&orphan));
            assert!(!orphan.is_locked());
        });
    }
    assert_free(&orphan);
}

/// Has two threads add to one counter, each asking for the bias before a burst if it is an owner.
///
/// This runs on hardware what a model has to assume. In an optimized build it finds a missing fence
/// in the flexible locks. It does not find a missing process barrier, because a guest first waits
/// for longer than a store stays buffered; `sandbox.rs` shows that no guest enters without one.
fn race<R: Biased>(subject: &Subject<R>, owners: usize) {
    /// Enough for the test to mean something even when it has a core only now and then.
    const MIN_BIASES: u32 = 100;

    fn add(counter: &Mutex<impl Biased, u64>, scratch: &mut [u8], rng: &mut fastrand::Rng) {
        // A store that misses the cache holds back the owner's flag behind it.
        scratch[rng.usize(..scratch.len())] = 1;
        let mut guard = counter.lock();
        let count = black_box(*guard);
        (0..rng.u32(..8)).for_each(|_| spin_loop());
        *guard = count + 1;
    }

    let counter = subject.new_mutex(0);
    let biases = AtomicU32::new(0);
    let end = Instant::now() + Duration::from_millis(700);
    let additions = together(2, |index| {
        let mut rng = fastrand::Rng::with_seed(index as u64);
        let mut scratch = vec![1; 16 << 20];
        let mut additions = 0;
        while Instant::now() < end || biases.load(SeqCst) < MIN_BIASES {
            let burst = if index < owners {
                biases.fetch_add(
                    u32::from(bias_of(&counter).bias_to_current_thread()),
                    SeqCst,
                );
                rng.u64(1..64)
            } else {
                (0..rng.u32(..200)).for_each(|_| spin_loop());
                1
            };
            (0..burst).for_each(|_| add(&counter, &mut scratch, &mut rng));
            additions += burst;
        }
        additions
    });
    assert_eq!(counter.into_inner(), additions.iter().sum::<u64>());
}

pub(crate) fn owner_and_guest_exclude_each_other_on_real_cores<R: Biased>(subject: &Subject<R>) {
    race(subject, 1);
}

pub(crate) fn rival_owners_exclude_each_other_on_real_cores<R: Biased>(subject: &Subject<R>) {
    race(subject, 2);
}
