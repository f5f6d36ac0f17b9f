//! The reader-biased lock with a second copy of the crate, across a `fork`, and among many threads
//! and locks.

use std::sync::Barrier;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::time::{Duration, Instant};
use std::{mem, thread};

use lock_plugin::Plugin;
use lock_tests::process::{Forked, isolated};

type RwLock = biased_api::read_biased::RwLock<()>;

/// The lock shows its mode and its size only in its `Debug` output.
fn shown(lock: &RwLock, field: &str) -> String {
    // SAFETY: Formatting releases nothing.
    let shown = format!("{:?}", unsafe { lock.raw() });
    let value = shown.split_once(&format!("{field}: ")).expect(&shown).1;
    value
        .chars()
        .take_while(char::is_ascii_alphanumeric)
        .collect()
}

/// A writer and `is_locked` search these and fewer again, and nothing else.
fn lines(lock: &RwLock) -> usize {
    shown(lock, "lines").parse().unwrap()
}

fn earn_bias(lock: &RwLock) {
    while shown(lock, "favours_readers") != "true" {
        (0..256).for_each(|_| drop(lock.read()));
    }
}

/// A biased lock that has lines on the heap, because two threads have met in it.
fn with_lines() -> RwLock {
    let lock = RwLock::new(());
    earn_bias(&lock);
    let guard = lock.read();
    thread::scope(|scope| scope.spawn(|| drop(lock.read())).join().unwrap());
    drop(guard);
    assert_ne!(lines(&lock), 0);
    lock
}

#[test]
fn a_read_through_one_copy_excludes_writes_through_both() {
    isolated(|| {
        let copies = [Plugin::host(), Plugin::load()].map(|copy| copy.calls::<RwLock>());
        for (lock, reader) in [RwLock::new(()), with_lines()]
            .iter()
            .zip(copies.iter().rev())
        {
            for reader in [reader, &copies[0], &copies[1]] {
                (0..1000).for_each(|_| assert!((reader.try_read)(lock, &mut || ())));
                assert_eq!(shown(lock, "favours_readers"), "true");
                assert!((reader.try_read)(lock, &mut || {
                    assert!(copies.iter().all(|it| !(it.try_write)(lock, &mut || ())));
                    assert!(copies.iter().all(|it| (it.try_read)(lock, &mut || ())));
                    assert!(lock.is_locked());
                }));
                assert!(copies.iter().all(|it| (it.try_write)(lock, &mut || ())));
            }
        }
    });
}

#[test]
fn threads_in_two_copies_exclude_each_other() {
    isolated(|| {
        let copies = [Plugin::host(), Plugin::load()].map(|copy| copy.calls::<RwLock>());
        let (lock, readers) = (RwLock::new(()), AtomicUsize::new(0));
        let end = Instant::now() + Duration::from_millis(300);
        let take_part = |index: usize| {
            let calls = &copies[index % 2];
            while Instant::now() < end {
                for _ in 0..fastrand::u32(..2000) {
                    (calls.try_read)(&lock, &mut || {
                        readers.fetch_add(1, SeqCst);
                        readers.fetch_sub(1, SeqCst);
                    });
                }
                (calls.write)(&lock, &mut || {
                    (0..20).for_each(|_| assert_eq!(readers.load(SeqCst), 0));
                });
            }
        };
        thread::scope(|scope| (0..4).for_each(|index| _ = scope.spawn(move || take_part(index))));
        assert!(!lock.is_locked());
    });
}

#[test]
fn a_child_forked_beside_busy_readers_uses_its_own_locks() {
    isolated(|| {
        let (held, done) = (with_lines(), AtomicBool::new(false));
        thread::scope(|scope| {
            scope.spawn(|| {
                while !done.load(SeqCst) {
                    drop(with_lines().write());
                }
            });
            for _ in 0..100 {
                earn_bias(&held);
                let guard = held.read();
                let in_child = || {
                    assert!(held.try_write().is_none());
                    drop(guard);
                    drop(held.write());
                    let new = RwLock::new(());
                    (0..1000).for_each(|_| drop(new.read()));
                    assert!(!new.is_locked() && new.try_write().is_some());
                };
                // SAFETY: The child uses only locks that no other thread does.
                unsafe { Forked::run(in_child) }.join();
            }
            done.store(true, SeqCst);
        });
    });
}

#[test]
fn threads_that_came_by_leave_nothing_to_search() {
    const THREADS: usize = 500;
    isolated(|| {
        let (shared, private) = (with_lines(), RwLock::new(()));
        let (before, all_idle, has_read) =
            (lines(&shared), Barrier::new(THREADS + 1), Barrier::new(2));
        thread::scope(|scope| {
            for _ in 0..THREADS {
                scope.spawn(|| {
                    (0..300).for_each(|_| drop(shared.read()));
                    has_read.wait();
                    all_idle.wait();
                });
                has_read.wait();
            }
            // No longer a run than a lone thread needs.
            (0..256).for_each(|_| drop(private.read()));
            assert_eq!(shown(&private, "favours_readers"), "true");
            assert_eq!((lines(&shared), lines(&private)), (before, 0));
            all_idle.wait();
        });
    });
}

#[test]
fn a_crowd_inside_gets_a_bounded_table_and_still_excludes() {
    const THREADS: usize = 300;
    isolated(|| {
        let (lock, in_step) = (with_lines(), Barrier::new(THREADS + 1));
        thread::scope(|scope| {
            for _ in 0..THREADS {
                scope.spawn(|| {
                    (0..8).for_each(|_| drop(lock.read()));
                    let _guards = [(); 3].map(|()| lock.read());
                    in_step.wait();
                    in_step.wait();
                });
            }
            in_step.wait();
            assert!(lock.try_write_for(Duration::from_millis(1)).is_none());
            in_step.wait();
        });
        let most = 4 * lock_support::internal::cpu_count();
        assert!(lines(&lock) <= most.max(64), "{} lines", lines(&lock));
        assert!(lock.try_write().is_some());
    });
}

/// The lines come from the C allocator, whatever the global one is.
#[cfg(target_env = "gnu")]
#[test]
fn nothing_stays_of_dropped_locks_and_their_forgotten_guards() {
    // SAFETY: The call has no preconditions.
    let in_use = || unsafe { libc::mallinfo2() }.uordblks;
    let round = || {
        let lock = with_lines();
        thread::scope(|scope| scope.spawn(|| mem::forget(lock.read())).join().unwrap());
        mem::forget(lock.read());
        assert!(lock.try_write().is_none());
    };
    isolated(|| {
        (0..50).for_each(|_| round());
        let before = in_use();
        (0..500).for_each(|_| round());
        // A leak would be 256 bytes a round. The allowance is for the allocator's caches.
        assert!(
            in_use() < before + 500 * 64,
            "{before} grew to {}",
            in_use()
        );
    });
}

#[test]
fn a_thread_reading_alone_allocates_for_none_of_many_locks() {
    isolated(|| {
        for lock in Vec::from_iter((0..2000).map(|_| RwLock::new(()))) {
            earn_bias(&lock);
            let _nested = (lock.read(), lock.read());
            assert_eq!(lines(&lock), 0);
        }
    });
}
