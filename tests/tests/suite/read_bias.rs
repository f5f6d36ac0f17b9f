//! When the reader-biased lock favours readers. The generic tests cover both of its modes.

use std::cell::Cell;

use biased_api::read_biased::{RawRwLock, RwLock, RwLockReadGuard};
use lock_tests::process::isolated;

use crate::rwlock::{State, assert_state};
use crate::threads::elsewhere;

/// The lock shows its mode only in its `Debug` output.
pub(crate) fn favours_readers(raw: &RawRwLock) -> bool {
    let shown = format!("{raw:?}");
    assert!(shown.contains("favours_readers"), "{shown}");
    shown.contains("favours_readers: true")
}

/// Reads `times` times, and returns whether the lock then favours readers.
fn favoured_after_reads(lock: &RwLock<()>, times: usize) -> bool {
    (0..times).for_each(|_| drop(lock.read()));
    // SAFETY: Formatting releases nothing.
    favours_readers(unsafe { lock.raw() })
}

#[test]
fn favours_readers_only_while_writes_are_rare() {
    isolated(|| {
        let lock = RwLock::new(());
        assert!(!favoured_after_reads(&lock, 1));
        for _ in 0..2 {
            assert!(favoured_after_reads(&lock, 10_000));
            assert!(elsewhere(|| favoured_after_reads(&lock, 1)));
            for _ in 0..500 {
                drop(lock.write());
                assert!(!favoured_after_reads(&lock, 20));
            }
        }
    });
}

#[test]
fn guard_kept_in_a_thread_local_is_released_on_exit() {
    thread_local! {
        static KEPT: Cell<Option<RwLockReadGuard<'static, ()>>> = const { Cell::new(None) };
    }
    static LOCK: RwLock<()> = RwLock::new(());

    isolated(|| {
        // The guard is dropped either before or after the lock's own thread-locals.
        for register_first in [true, false] {
            elsewhere(|| {
                if register_first {
                    KEPT.set(None);
                }
                assert!(favoured_after_reads(&LOCK, 10_000));
                KEPT.set(Some(LOCK.read()));
                assert!(elsewhere(|| LOCK.try_write().is_none()));
            });
            assert_state(&LOCK, State::Free);
        }
    });
}
