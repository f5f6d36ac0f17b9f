//! A program and a shared library that each link the crate, and use one lock.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::thread;

use biased_api::asymmetric::{self, Owner};
use biased_api::{Bias, Mutex};
use lock_plugin::{Calls, Plugin};
use lock_tests::probe::wait_until;
use lock_tests::process::isolated;

use crate::kit::{Lock, elsewhere};

#[test]
fn a_copy_that_has_given_up_the_barrier_still_revokes_a_bias() {
    isolated(|| {
        // SAFETY: The only other thread is the watchdog.
        let plugin = unsafe { Plugin::load_with_constructor(biased_api::disable_process_barrier) };
        let lock = Mutex::new(());
        assert!(!lock.bias_to_current_thread());
        assert!((plugin.calls().bias)(&lock), "the copies share statics");
        assert!(elsewhere(|| lock.is_free()));
    });
}

fn copies<L: Lock>() -> [&'static Calls<L>; 2] {
    [Plugin::host().calls(), Plugin::load().calls()]
}

/// Whether `copy` gets a write or a read, as the first owner that it has seen, or the next.
fn gets_in<L: Lock>(copy: &Calls<L>, lock: &L) -> [bool; 2] {
    let other = L::default();
    assert!((copy.bias)(&other));
    [copy.try_write, copy.try_read].map(|access| access(lock, &mut || ()))
}

fn one_copys_owner_keeps_the_other_copy_out<L: Lock>() {
    let [host, plugin] = copies::<L>();
    for (owner, guest) in [(host, plugin), (plugin, host)] {
        let lock = L::default();
        assert!((owner.bias)(&lock));
        assert!((owner.biased_to)(&lock).is_some() && (guest.biased_to)(&lock).is_none());
        (owner.write)(&lock, &mut || {
            assert_eq!(elsewhere(|| gets_in(guest, &lock)), [false; 2]);
            assert_eq!(gets_in(guest, &lock), [false; 2]);
        });
        assert!((owner.bias)(&lock));
        (owner.try_read)(&lock, &mut || {
            assert!(!elsewhere(|| gets_in(guest, &lock)[0]))
        });
        assert_eq!(gets_in(guest, &lock), [true; 2]);
        assert!((owner.bias)(&lock));
        assert_eq!(elsewhere(|| gets_in(guest, &lock)), [true; 2]);
    }
}
on_each!(one_copys_owner_keeps_the_other_copy_out: adaptive, flexible);

fn rival_owners_in_either_copy_lose_no_update<L: Lock>() {
    let (copies, lock, count) = (copies::<L>(), L::default(), AtomicU64::new(0));
    let mut add = || count.store(count.load(Relaxed) + 1, Relaxed);
    let compete = |seed| {
        let (mut rng, mut add, mut added) = (fastrand::Rng::with_seed(seed), add, 0);
        while added < 50_000 {
            let copy = copies[rng.usize(..2)];
            (copy.bias)(&lock);
            for _ in 0..rng.u32(..100) {
                added += u64::from((copy.try_write)(&lock, &mut add));
            }
        }
        added
    };
    let added = thread::scope(|scope| {
        let rivals = [1, 2, 3].map(|seed| scope.spawn(move || compete(seed)));
        rivals.map(|rival| rival.join().unwrap())
    });
    assert!((copies[1].try_write)(&lock, &mut add));
    assert_eq!(count.into_inner(), 1 + added.iter().sum::<u64>());
}
on_each!(rival_owners_in_either_copy_lose_no_update: adaptive, flexible, asymmetric);

#[test]
fn the_other_copys_threads_are_guests_of_an_asymmetric_owner() {
    isolated(|| {
        let (plugin, lock) = (Plugin::load(), asymmetric::Mutex::new(()));
        let owner = Owner::claim(&lock).unwrap();
        thread::scope(|scope| {
            scope.spawn(|| {
                assert!((plugin.calls().bias)(&Mutex::new(())));
                assert!(!(plugin.calls().try_write)(&lock, &mut || ()));
                (plugin.calls().write)(&lock, &mut || ());
            });
            wait_until(|| owner.poll());
        });
        assert!(lock.is_free());
    });
}
