//! A lock of the user's, and how much of it is to be checked.

use std::any::type_name;
use std::fmt;
use std::io::{self, Write};
use std::sync::Arc;
use std::time::{Duration, Instant};

use lock_api::{
    Condvar, Mutex, RawCondvar, RawMutex, RawMutexFair, RawMutexTimed, RawRwLock,
    RawRwLockDowngrade, RawRwLockFair, RawRwLockTimed, RawRwLockUpgrade, RwLock,
};

use crate::judge::check::suite::Suite;
use crate::judge::check::ways::{self, Way};
use crate::locks::{LockEntry, blueprint};
use crate::measure::fault::Fault;
use crate::measure::lock::Lock;
use crate::measure::rig::Blueprint;

/// A lock of your own, and the parts of its interface that are to be checked.
///
/// Give it to [`Harness::candidate`](crate::Harness::candidate), which checks it
/// before timing it, or call [`check`](Self::check) from a test:
///
/// ```no_run
/// # use parking_lot::{RawMutex as MyRawMutex, RawRwLock as MyRawRwLock};
/// use bench_harness::Candidate;
///
/// Candidate::mutex::<MyRawMutex>().timed().fair().check().unwrap();
/// Candidate::rwlock::<MyRawRwLock>().upgradable().check().unwrap();
/// ```
///
/// # What the check cannot find
///
/// It sees only what happens on this machine in a few seconds. An ordering that
/// is too weak passes on x86, where most orderings compile to the same
/// instructions, and so may a rare race. Nor does it see undefined behaviour that
/// happens to work, or whether a fair unlock favours a waiter. Use loom and Miri
/// for those.
#[must_use]
pub struct Candidate<L: Lock> {
    blueprint: Blueprint<L>,
    suite: Suite<L>,
}

/// The constructors, which choose the type for themselves.
impl Candidate<Mutex<parking_lot::RawMutex, ()>> {
    /// Any lock. Exclusion is checked, with few threads and with more than there
    /// are CPUs.
    pub fn lock<L: Lock>() -> Candidate<L> {
        Candidate::with_names(["exclusive", "shared"])
    }

    /// A `lock_api` mutex. `try_lock` and `is_locked` are checked too, and so is
    /// holding several at once.
    pub fn mutex<R: RawMutex + Send + Sync + 'static>() -> Candidate<Mutex<R, ()>> {
        let mut candidate = Candidate::with_names(["lock", "lock"]).and(ways::mutex_tries());
        candidate.suite.probe = Some(|lock| (lock.is_locked(), None));
        candidate.suite.grabs = vec![|lock| ways::release(lock.lock())];
        candidate.blueprint = candidate.blueprint.with_guards();
        candidate
    }

    /// A `lock_api` reader-writer lock. `try_read`, `try_write`, `is_locked` and
    /// `is_locked_exclusive` are checked too.
    pub fn rwlock<R: RawRwLock + Send + Sync + 'static>() -> Candidate<RwLock<R, ()>> {
        let mut candidate = Candidate::with_names(["write", "read"]).and(ways::rwlock_tries());
        candidate.suite.probe = Some(|lock| (lock.is_locked(), Some(lock.is_locked_exclusive())));
        candidate.suite.grabs = vec![|lock| ways::release(lock.write()), |lock| {
            ways::release(lock.read())
        }];
        candidate
    }
}

impl<L: Lock> Candidate<L> {
    /// Checks the lock for a few seconds. Threads that it never releases stay
    /// until the process ends.
    ///
    /// If the threads hardly ever ran at the same time, as on one CPU or a busy
    /// machine, a line on standard error says that races went unchecked.
    ///
    /// # Errors
    ///
    /// Describes the first flaw found, or the system's refusal to start a thread.
    pub fn check(&self) -> Result<(), String> {
        let checked = self.suite.run().map_err(|error| error.to_string())?;
        let passed = checked
            .map_err(|(Fault::Failed(flaw) | Fault::Wrecked(flaw) | Fault::Stalled(flaw))| flaw)?;
        if let Some(caveat) = passed.caveat(type_name::<L>()) {
            // Not `eprintln!`, whose output a test that passes would hide.
            let _ = writeln!(io::stderr(), "warning: {caveat}");
        }
        Ok(())
    }

    pub(crate) fn into_entry(self, name: &str) -> LockEntry {
        let Self { blueprint, suite } = self;
        LockEntry {
            check: Some(Arc::new(move || suite.run())),
            ..LockEntry::new(name, "custom lock", blueprint)
        }
    }

    fn with_names(names: [&'static str; 2]) -> Self {
        Self {
            blueprint: blueprint(),
            suite: Suite {
                ways: ways::basic(names),
                probe: None,
                grabs: Vec::new(),
            },
        }
    }

    fn and(mut self, ways: Vec<Way<L>>) -> Self {
        self.suite.ways.extend(ways);
        self
    }
}

impl<R: RawMutex + Send + Sync + 'static> Candidate<Mutex<R, ()>> {
    /// Also checks `try_lock_for` and `try_lock_until`, and lets the lock run
    /// the `busy-timed` workload.
    pub fn timed(mut self) -> Self
    where
        R: RawMutexTimed<Duration = Duration, Instant = Instant>,
    {
        self.blueprint = self.blueprint.with_timeouts();
        self.and(ways::mutex_timed())
    }

    /// Also checks `unlock_fair` and `bump`.
    pub fn fair(self) -> Self
    where
        R: RawMutexFair,
    {
        self.and(ways::mutex_fair())
    }

    /// Lets the lock run the `condvar` and `pool` workloads, with the condition
    /// variable `C`. It is then taken to sleep, and may run `herd` and `blocked` too.
    pub fn condvar<C: RawCondvar<RawMutex = R> + Send + Sync + 'static>(mut self) -> Self {
        self.blueprint = self.blueprint.with_condvar::<Condvar<C>>();
        self
    }
}

impl<R: RawRwLock + Send + Sync + 'static> Candidate<RwLock<R, ()>> {
    /// Also checks reading and writing with a timeout or a deadline.
    pub fn timed(self) -> Self
    where
        R: RawRwLockTimed<Duration = Duration, Instant = Instant>,
    {
        self.and(ways::rwlock_timed())
    }

    /// Also checks `unlock_fair` and `bump`, for readers and for writers.
    pub fn fair(self) -> Self
    where
        R: RawRwLockFair,
    {
        self.and(ways::rwlock_fair())
    }

    /// Also checks upgradable reads, `upgrade` and `try_upgrade`.
    pub fn upgradable(self) -> Self
    where
        R: RawRwLockUpgrade,
    {
        self.and(ways::rwlock_upgrades())
    }

    /// Also checks that `downgrade` lets no writer in.
    pub fn downgradable(self) -> Self
    where
        R: RawRwLockDowngrade,
    {
        self.and(ways::rwlock_downgrades())
    }
}

impl<L: Lock> fmt::Debug for Candidate<L> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let checks: Vec<_> = self.suite.names().collect();
        f.debug_struct("Candidate")
            .field("checks", &checks)
            .finish_non_exhaustive()
    }
}
