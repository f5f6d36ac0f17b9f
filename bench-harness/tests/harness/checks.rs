//! The check that a user's lock gets before it is timed.
//!
//! The flawed locks break the contracts of their traits on purpose. That is
//! harmless here, since they guard only `()`.

use std::cell::{Cell, RefCell};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::thread;
use std::time::{Duration, Instant};

use bench_harness::lock_api::{
    RawMutex, RawMutexFair, RawMutexTimed, RawRwLock, RawRwLockDowngrade, RawRwLockUpgrade,
};
use bench_harness::{Candidate, Harness, LockApi04};

use crate::common::{options, run_custom};

const NONE: u8 = 0;
const WRITERS_OVERLAP: u8 = 1;
const WRITER_AMONG_READERS: u8 = 2;
const TRY_SUCCEEDS: u8 = 3;
const TRY_FAILS: u8 = 4;
const TRY_BLOCKS: u8 = 5;
const NEVER_LOCKED: u8 = 6;
const TIMEOUT_SUCCEEDS: u8 = 7;
const TIMEOUT_IS_IGNORED: u8 = 8;
const FAIR_UNLOCK_KEEPS_IT: u8 = 9;
const HASTY_UPGRADE: u8 = 10;
const DOWNGRADE_LETS_GO: u8 = 11;
const TEST_THEN_SET: u8 = 12;
const FULL_AT_SIX: u8 = 13;
const REENTRANT: u8 = 14;
const WRAPS_AT_16: u8 = 15;
const WRAPS_AT_256: u8 = 16;
const SLEEPS_THROUGH: u8 = 17;
const OVERRUNS: u8 = 18;
const GIVES_UP_AT_10_MS: u8 = 19;

thread_local! {
    /// The addresses of the locks that this thread holds.
    static HELD: RefCell<Vec<usize>> = const { RefCell::new(Vec::new()) };
}

const READER: usize = 1;
const UPGRADER: usize = 1 << 10;
const WRITER: usize = 1 << 20;

/// A yielding lock of every kind, with one flaw.
struct Flawed<const FLAW: u8> {
    holders: AtomicUsize,
    waiters: AtomicUsize,
}

impl<const FLAW: u8> Flawed<FLAW> {
    const fn new() -> Self {
        Self {
            holders: AtomicUsize::new(0),
            waiters: AtomicUsize::new(0),
        }
    }

    fn admits(kind: usize, holders: usize) -> bool {
        match (kind, FLAW) {
            (READER, _) => holders < WRITER,
            (UPGRADER, _) => holders < UPGRADER,
            (_, WRITERS_OVERLAP) => holders.is_multiple_of(WRITER),
            (_, WRITER_AMONG_READERS) => holders == 0 || holders == 2 * READER,
            (_, WRAPS_AT_16) => holders < UPGRADER && holders.is_multiple_of(16),
            (_, WRAPS_AT_256) => holders < UPGRADER && holders.is_multiple_of(256),
            _ => holders == 0,
        }
    }

    fn attempt(&self, kind: usize) -> Option<()> {
        let join = |holders| Self::admits(kind, holders).then_some(holders + kind);
        if FLAW == TEST_THEN_SET {
            join(self.holders.load(SeqCst))?;
            thread::yield_now();
            return self.barge(kind);
        }
        let address = std::ptr::from_ref(self).addr();
        if FLAW == REENTRANT && HELD.with_borrow(|held| held.contains(&address)) {
            self.barge(kind);
        } else {
            self.holders.try_update(SeqCst, SeqCst, join).ok()?;
        }
        if FLAW == REENTRANT {
            HELD.with_borrow_mut(|held| held.push(address));
        }
        Some(())
    }

    fn barge(&self, kind: usize) -> Option<()> {
        self.holders.fetch_add(kind, SeqCst);
        Some(())
    }

    fn take(&self, kind: usize) {
        let crowded = self.waiters.fetch_add(1, SeqCst) >= 6;
        assert!(!(crowded && FLAW == FULL_AT_SIX), "no seat left");
        while self.attempt(kind).is_none() {
            thread::yield_now();
        }
        self.waiters.fetch_sub(1, SeqCst);
    }

    fn try_take(&self, kind: usize) -> Option<()> {
        match FLAW {
            TRY_SUCCEEDS => self.barge(kind),
            TRY_FAILS => None,
            TRY_BLOCKS => {
                self.take(kind);
                Some(())
            }
            _ => self.attempt(kind),
        }
    }

    fn leave(&self, kind: usize) {
        HELD.with_borrow_mut(Vec::pop);
        self.holders.fetch_sub(kind, SeqCst);
    }

    fn holders(&self) -> usize {
        if FLAW == NEVER_LOCKED {
            0
        } else {
            self.holders.load(SeqCst)
        }
    }
}

// SAFETY: With no flaw, a writer is admitted only to an empty lock. See the header.
#[rustfmt::skip]
unsafe impl<const FLAW: u8> RawMutex for Flawed<FLAW> {
    const INIT: Self = Self::new();
    type Guard = ();
    fn lock(&self) { self.take(WRITER) }
    fn try_lock(&self) -> Option<()> { self.try_take(WRITER) }
    unsafe fn unlock(&self, (): ()) { self.leave(WRITER) }
    fn is_locked(&self) -> bool { self.holders() != 0 }
}

// SAFETY: As for `RawMutex`.
unsafe impl<const FLAW: u8> RawMutexFair for Flawed<FLAW> {
    unsafe fn unlock_fair(&self, (): ()) {
        if FLAW != FAIR_UNLOCK_KEEPS_IT {
            self.leave(WRITER);
        }
    }

    unsafe fn bump(&self, (): &mut ()) {}
}

// SAFETY: As for `RawMutex`.
unsafe impl<const FLAW: u8> RawMutexTimed for Flawed<FLAW> {
    type Duration = Duration;
    type Instant = Instant;

    fn try_lock_for(&self, timeout: Duration) -> Option<()> {
        self.try_lock_until(Instant::now() + timeout)
    }

    fn try_lock_until(&self, deadline: Instant) -> Option<()> {
        let (start, tick) = (Instant::now(), Duration::from_millis(10));
        let deadline = match FLAW {
            GIVES_UP_AT_10_MS => start + tick,
            // Short timeouts are spared, which keeps the test short.
            OVERRUNS if deadline > start + tick => deadline + Duration::from_secs(60),
            _ => deadline,
        };
        while self.attempt(WRITER).is_none() {
            match FLAW {
                // In naps, so that a slow machine stretches this as it does the check.
                SLEEPS_THROUGH if Instant::now() < deadline => {
                    let naps = (deadline - start).div_duration_f64(tick).ceil() as u32;
                    (0..naps).for_each(|_| thread::sleep(tick));
                }
                TIMEOUT_IS_IGNORED => return None,
                _ if Instant::now() < deadline => thread::yield_now(),
                TIMEOUT_SUCCEEDS => return self.barge(WRITER),
                _ => return None,
            }
        }
        Some(())
    }
}

// SAFETY: As for `RawMutex`, and a reader is never admitted beside a writer.
#[rustfmt::skip]
unsafe impl<const FLAW: u8> RawRwLock for Flawed<FLAW> {
    const INIT: Self = Self::new();
    type SharedGuard = ();
    type ExclusiveGuard = ();
    fn lock_shared(&self) { self.take(READER) }
    fn try_lock_shared(&self) -> Option<()> { self.try_take(READER) }
    unsafe fn unlock_shared(&self, (): ()) { self.leave(READER) }
    fn lock_exclusive(&self) { self.take(WRITER) }
    fn try_lock_exclusive(&self) -> Option<()> { self.try_take(WRITER) }
    unsafe fn unlock_exclusive(&self, (): ()) { self.leave(WRITER) }
    fn is_locked(&self) -> bool { self.holders() != 0 }
    fn is_locked_exclusive(&self) -> bool { self.holders() >= WRITER }
}

// SAFETY: As for `RawRwLock`, and an upgrade waits until it is alone.
unsafe impl<const FLAW: u8> RawRwLockUpgrade for Flawed<FLAW> {
    type UpgradableGuard = ();

    fn lock_upgradable(&self) {
        self.take(UPGRADER);
    }

    fn try_lock_upgradable(&self) -> Option<()> {
        self.try_take(UPGRADER)
    }

    unsafe fn unlock_upgradable(&self, (): ()) {
        self.leave(UPGRADER);
    }

    unsafe fn upgrade(&self, (): ()) {
        // SAFETY: The caller holds an upgradable lock.
        while unsafe { self.try_upgrade(()) }.is_err() {
            thread::yield_now();
        }
    }

    unsafe fn try_upgrade(&self, (): ()) -> Result<(), ()> {
        let upgrade = |holders| {
            (holders == UPGRADER || FLAW == HASTY_UPGRADE).then(|| holders - UPGRADER + WRITER)
        };
        self.holders
            .try_update(SeqCst, SeqCst, upgrade)
            .map(drop)
            .map_err(drop)
    }
}

// SAFETY: As for `RawRwLock`, and the reader arrives before the writer leaves.
unsafe impl<const FLAW: u8> RawRwLockDowngrade for Flawed<FLAW> {
    unsafe fn downgrade(&self, (): ()) {
        if FLAW == DOWNGRADE_LETS_GO {
            self.leave(WRITER);
            thread::sleep(Duration::from_millis(20));
            self.take(READER);
        } else {
            self.barge(READER);
            self.leave(WRITER);
        }
    }
}

fn mutex<const FLAW: u8>() -> Result<(), String> {
    Candidate::mutex::<Flawed<FLAW>>().timed().fair().check()
}

fn rwlock<const FLAW: u8>() -> Result<(), String> {
    Candidate::rwlock::<Flawed<FLAW>>()
        .upgradable()
        .downgradable()
        .check()
}

#[track_caller]
fn assert_finds(checked: Result<(), String>, flaw: &str) {
    let found = checked.expect_err(flaw);
    assert!(found.contains(flaw), "{found}");
}

#[test]
fn without_a_flaw_the_same_lock_passes() {
    assert_eq!([mutex::<NONE>(), rwlock::<NONE>()], [Ok(()), Ok(())]);
}

#[test]
fn parking_lots_rwlock_passes_every_check() {
    let everything = Candidate::rwlock::<parking_lot::RawRwLock>()
        .timed()
        .fair()
        .upgradable()
        .downgradable();
    assert_eq!(everything.check(), Ok(()));
}

#[test]
fn broken_exclusion_is_found_by_whichever_way_it_comes() {
    assert_finds(rwlock::<WRITERS_OVERLAP>(), "broke exclusion");
    assert_finds(rwlock::<WRITER_AMONG_READERS>(), "beside 2 readers");
    assert_finds(mutex::<TRY_SUCCEEDS>(), "`try_lock` got in");
    assert_finds(mutex::<TIMEOUT_SUCCEEDS>(), "`try_lock_for` got in");
    assert_finds(rwlock::<HASTY_UPGRADE>(), "upgrade` got in");
    assert_finds(rwlock::<DOWNGRADE_LETS_GO>(), "broke exclusion");
    assert_finds(mutex::<TEST_THEN_SET>(), "broke exclusion");
}

#[test]
fn wrong_answers_are_found() {
    assert_finds(mutex::<NEVER_LOCKED>(), "`is_locked` is false");
    assert_finds(rwlock::<NEVER_LOCKED>(), "`is_locked` is false");
    assert_finds(mutex::<TRY_FAILS>(), "`try_lock` fails on a free lock");
    assert_finds(mutex::<TIMEOUT_IS_IGNORED>(), "gave up long before");
    assert_finds(mutex::<FAIR_UNLOCK_KEEPS_IT>(), "`is_locked` is true");
}

#[test]
fn a_lock_that_lets_its_holder_in_again_is_found() {
    assert_finds(mutex::<REENTRANT>(), "`try_lock` got in beside 1 writer");
    assert_finds(rwlock::<REENTRANT>(), "`try_write` got in beside 1 writer");
}

#[test]
fn a_count_of_readers_that_wraps_is_found() {
    assert_finds(rwlock::<WRAPS_AT_16>(), "beside 16 readers");
    assert_finds(rwlock::<WRAPS_AT_256>(), "beside 256 readers");
}

#[test]
fn a_timeout_must_end_on_a_release_on_time_and_no_sooner() {
    assert_finds(mutex::<GIVES_UP_AT_10_MS>(), "gave up long before");
    assert_finds(mutex::<OVERRUNS>(), "after its time was up");
    assert_finds(mutex::<SLEEPS_THROUGH>(), "after the lock was released");
}

#[test]
fn a_lock_that_keeps_its_ticket_in_the_thread_is_found() {
    thread_local!(static TICKET: Cell<usize> = const { Cell::new(0) });

    struct Forgetful {
        next: AtomicUsize,
        serving: AtomicUsize,
    }

    // SAFETY: It is a ticket lock, for a thread that holds only one. See the header.
    unsafe impl RawMutex for Forgetful {
        const INIT: Self = Self {
            next: AtomicUsize::new(0),
            serving: AtomicUsize::new(0),
        };
        type Guard = ();

        fn lock(&self) {
            TICKET.set(self.next.fetch_add(1, SeqCst));
            while self.serving.load(SeqCst) != TICKET.get() {
                thread::sleep(Duration::from_millis(1));
            }
        }

        fn try_lock(&self) -> Option<()> {
            let free = self.serving.load(SeqCst);
            let taken = self.next.compare_exchange(free, free + 1, SeqCst, SeqCst);
            taken.ok().map(|ticket| TICKET.set(ticket))
        }

        unsafe fn unlock(&self, (): ()) {
            self.serving.store(TICKET.get() + 1, SeqCst);
        }

        fn is_locked(&self) -> bool {
            self.next.load(SeqCst) != self.serving.load(SeqCst)
        }
    }

    assert_finds(
        Candidate::mutex::<Forgetful>().check(),
        "held 3 locks at once",
    );
}

#[test]
#[cfg(target_os = "linux")]
fn a_check_on_one_cpu_says_that_the_threads_never_overlapped() {
    // The threads of the check inherit this one's CPU.
    assert!(core_affinity::set_for_current(
        core_affinity::get_core_ids().unwrap()[0]
    ));
    let mut options = options("mine", "uncontended", 1);
    options.skip_check = false;
    let harness = Harness::new().mutex::<parking_lot::RawMutex>("mine");
    let notes = harness.run(&options).unwrap().notes.concat();
    assert!(notes.contains("never overlapped"), "{notes}");
}

#[test]
fn a_try_that_blocks_is_found() {
    assert_finds(mutex::<TRY_BLOCKS>(), "`try_lock` blocked");
}

#[test]
fn a_flaw_that_needs_a_crowd_is_found() {
    assert_finds(
        Candidate::mutex::<Flawed<FULL_AT_SIX>>().check(),
        "panicked: no seat left",
    );
}

#[test]
fn flawed_locks_fail_the_command_with_no_flag_but_their_names() {
    let harness = Harness::new()
        .rwlock::<Flawed<WRITERS_OVERLAP>>("overlap")
        .rwlock::<Flawed<WRITER_AMONG_READERS>>("among")
        .mutex::<Flawed<TRY_SUCCEEDS>>("try");
    let run = run_custom(&harness, "--locks overlap,among,try", &[]).exited(1);
    let (best, faults) = run
        .stdout
        .split_once("\nBest for")
        .unwrap()
        .1
        .split_once("\nFaults")
        .unwrap();
    for lock in ["overlap", "among", "try"] {
        assert!(
            faults.contains(&format!("{lock} failed: broke exclusion")),
            "{faults}"
        );
        assert!(!best.contains(lock), "{best}");
    }
}

#[test]
fn a_lock_that_hangs_in_its_check_is_not_timed() {
    struct Hanging;

    impl bench_harness::Lock for Hanging {
        type Local = ();

        fn new() -> Self {
            Self
        }

        fn exclusive(&self, (): &mut (), _: impl FnOnce()) {
            loop {
                thread::park();
            }
        }
    }

    let harness = Harness::new().lock::<Hanging>("hanging");
    let args = "--locks hanging,std --workloads uncontended --rounds 1 --format csv";
    let rows = run_custom(&harness, args, &[]).exited(1).csv();
    assert_eq!([&rows[0]["status"], &rows[1]["status"]], ["stalled", "ok"]);
    assert!(rows[0]["reason"].contains("did not get a free lock"));
}

#[test]
fn a_lock_of_lock_api_0_4_is_checked_like_any_other() {
    struct Old<const FLAW: u8>(Flawed<FLAW>);

    // SAFETY: As for `Flawed`.
    #[rustfmt::skip]
    unsafe impl<const FLAW: u8> lock_api_04::RawRwLock for Old<FLAW> {
        const INIT: Self = Self(Flawed::new());
        type GuardMarker = lock_api_04::GuardSend;
        fn lock_shared(&self) { self.0.take(READER) }
        fn try_lock_shared(&self) -> bool { self.0.try_take(READER).is_some() }
        unsafe fn unlock_shared(&self) { self.0.leave(READER) }
        fn lock_exclusive(&self) { self.0.take(WRITER) }
        fn try_lock_exclusive(&self) -> bool { self.0.try_take(WRITER).is_some() }
        unsafe fn unlock_exclusive(&self) { self.0.leave(WRITER) }
    }

    assert_eq!(Candidate::rwlock::<LockApi04<Old<NONE>>>().check(), Ok(()));
    assert_finds(
        Candidate::rwlock::<LockApi04<Old<WRITER_AMONG_READERS>>>().check(),
        "beside 2 readers",
    );
}
