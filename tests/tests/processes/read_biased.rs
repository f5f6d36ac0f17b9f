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

/// A writer and `is_locked` search these, and nothing else.
fn lines(lock: &RwLock) -> usize {
    shown(lock, "lines").parse().unwrap()
}

fn earn_bias(lock: &RwLock) {
    while shown(lock, "favours_readers") != "true" {
        (0..256).for_each(|_| drop(lock.read()));
    }
}

/// A biased lock, in the table of the test's own copy of the crate.
fn favouring() -> RwLock {
    let lock = RwLock::new(());
    earn_bias(&lock);
    assert_ne!(lines(&lock), 0);
    lock
}

#[test]
fn a_read_through_one_copy_excludes_writes_through_both() {
    isolated(|| {
        let copies = [Plugin::host(), Plugin::load()].map(|copy| copy.calls::<RwLock>());
        for (lock, reader) in [RwLock::new(()), favouring()]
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
                (calls.try_write)(&lock, &mut || {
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
        let (held, done) = (favouring(), AtomicBool::new(false));
        thread::scope(|scope| {
            scope.spawn(|| {
                while !done.load(SeqCst) {
                    drop(favouring().write());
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
        let (shared, private) = (favouring(), RwLock::new(()));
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
            assert_eq!((lines(&shared), lines(&private)), (before, before));
            all_idle.wait();
        });
    });
}

#[test]
fn a_crowd_inside_gets_a_bounded_table_and_still_excludes() {
    const THREADS: usize = 300;
    isolated(|| {
        let (lock, in_step) = (favouring(), Barrier::new(THREADS + 1));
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

/// The table comes from the C allocator, whatever the global one is.
#[cfg(target_env = "gnu")]
#[test]
fn nothing_stays_of_dropped_locks_and_their_forgotten_guards() {
    // SAFETY: The call has no preconditions.
    let in_use = || unsafe { libc::mallinfo2() }.uordblks;
    let round = || {
        let lock = favouring();
        thread::scope(|scope| scope.spawn(|| mem::forget(lock.read())).join().unwrap());
        mem::forget(lock.read());
        assert!(lock.try_write().is_none());
    };
    isolated(|| {
        (0..50).for_each(|_| round());
        let before = in_use();
        (0..500).for_each(|_| round());
        // The allowance is for the allocator's caches.
        assert!(
            in_use() < before + 500 * 16,
            "{before} grew to {}",
            in_use()
        );
    });
}

/// Each lock takes the last one's address, and there are more of them than slots.
#[test]
fn a_forgotten_guard_moves_with_its_lock_and_blocks_no_other() {
    isolated(|| {
        let mut moved = Vec::new();
        for _ in 0..10 * lines(&favouring()) {
            let lock = favouring();
            assert!(!lock.is_locked() && lock.try_write().is_some());
            earn_bias(&lock);
            mem::forget(lock.read());
            moved.push(lock);
        }
        assert!(moved.iter().all(|lock| lock.try_write().is_none()));
    });
}

/// Each table gives its first lock the same id.
#[test]
fn a_thread_reads_locks_of_two_tables_at_once() {
    isolated(|| {
        let (ours, theirs) = (favouring(), RwLock::new(()));
        let plugin = Plugin::load().calls::<RwLock>();
        let early = theirs.read();
        (0..1 << 16).for_each(|_| assert!((plugin.try_read)(&theirs, &mut || ())));
        assert_eq!(shown(&theirs, "favours_readers"), "true");
        let held = ours.read();
        drop(early);
        assert!(ours.is_locked() && !theirs.is_locked());
        let late = theirs.read();
        drop(held);
        assert!(!ours.is_locked() && theirs.is_locked());
        drop(late);
        assert!(ours.try_write().is_some() && theirs.try_write().is_some());
    });
}
