//! The ways into a lock, each wrapped so that a trial can treat them alike.

use std::time::{Duration, Instant};

use lock_api::{
    Mutex, MutexGuard, RawMutex, RawMutexFair, RawMutexTimed, RawRwLock, RawRwLockDowngrade,
    RawRwLockFair, RawRwLockTimed, RawRwLockUpgrade, RwLock, RwLockReadGuard,
    RwLockUpgradableReadGuard, RwLockWriteGuard,
};

use super::room::Mode::{self, Exclusive, Shared, Upgradable};
use super::room::Visitor;
use crate::measure::lock::Lock;

/// For the trials that are not about time.
const TIMEOUT: Duration = Duration::from_millis(2);
/// How early a coarse timer may end a wait.
const TICK: Duration = Duration::from_millis(1);

/// Makes one visit, and returns whether it got in.
type Enter<L> = fn(&L, &mut <L as Lock>::Local, &mut Visitor<'_>) -> bool;
/// Returns `is_locked`, and `is_locked_exclusive` where there is one.
pub(crate) type Probe<L> = fn(&L) -> (bool, Option<bool>);

/// Takes the lock, and returns what releases it.
pub(crate) type Grab<L> = for<'a> fn(&'a L) -> Box<dyn FnOnce() + 'a>;

pub(crate) fn release<'a>(guard: impl Sized + 'a) -> Box<dyn FnOnce() + 'a> {
    Box::new(move || drop(guard))
}

pub(crate) struct Way<L: Lock> {
    pub(super) name: &'static str,
    /// The mode in which it first gets in.
    pub(super) mode: Mode,
    /// Whether it waits for as long as it takes.
    pub(super) waits: bool,
    /// How long it is to wait, if it takes a timeout.
    pub(super) timeout: Option<Duration>,
    pub(super) enter: Enter<L>,
}

impl<L: Lock> Clone for Way<L> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<L: Lock> Copy for Way<L> {}

fn waiting<L: Lock>(name: &'static str, mode: Mode, enter: Enter<L>) -> Way<L> {
    Way {
        name,
        mode,
        waits: true,
        timeout: None,
        enter,
    }
}

fn trying<L: Lock>(name: &'static str, mode: Mode, enter: Enter<L>) -> Way<L> {
    Way {
        waits: false,
        ..waiting(name, mode, enter)
    }
}

fn timed<L: Lock>(name: &'static str, mode: Mode, enter: Enter<L>) -> Way<L> {
    Way {
        timeout: Some(TIMEOUT),
        ..trying(name, mode, enter)
    }
}

/// Stays for as long as `guard` lives, if there is one.
fn stay<G>(guard: Option<G>, mode: Mode, visitor: &mut Visitor<'_>) -> bool {
    guard.inspect(|_| visitor.stay(mode)).is_some()
}

fn stay_timed<G>(
    attempt: impl FnOnce(Duration, Instant) -> Option<G>,
    mode: Mode,
    visitor: &mut Visitor<'_>,
) -> bool {
    let (start, timeout) = (Instant::now(), visitor.timeout);
    let guard = attempt(timeout, start + timeout);
    let waited = start.elapsed();
    if guard.is_none() && waited + TICK < timeout {
        visitor.complain(&format!(
            "gave up long before its time was up, after {waited:.1?} of {timeout:?}"
        ));
    }
    stay(guard, mode, visitor)
}

/// Stays, lets others in with `bump`, stays again, and hands the lock on.
fn stay_fairly<G>(
    mut guard: G,
    bump: fn(&mut G),
    unlock: fn(G),
    mode: Mode,
    visitor: &mut Visitor<'_>,
) -> bool {
    visitor.stay(mode);
    bump(&mut guard);
    visitor.stay(mode);
    unlock(guard);
    true
}

/// Through the [`Lock`] trait, whose two methods go by these names.
pub(crate) fn basic<L: Lock>([exclusive, shared]: [&'static str; 2]) -> Vec<Way<L>> {
    let mut ways = vec![waiting::<L>(
        exclusive,
        Exclusive,
        |lock, local, visitor| {
            lock.exclusive(local, || visitor.stay(Exclusive));
            true
        },
    )];
    if L::READER_WRITER {
        ways.push(waiting(shared, Shared, |lock, local, visitor| {
            lock.shared(local, || visitor.stay(Shared));
            true
        }));
    }
    ways
}

pub(crate) fn mutex_tries<R: RawMutex + Send + Sync + 'static>() -> Vec<Way<Mutex<R, ()>>> {
    vec![trying(
        "try_lock",
        Exclusive,
        |lock: &Mutex<R, ()>, (), visitor| stay(lock.try_lock(), Exclusive, visitor),
    )]
}

pub(crate) fn mutex_timed<R>() -> Vec<Way<Mutex<R, ()>>>
where
    R: RawMutexTimed<Duration = Duration, Instant = Instant> + Send + Sync + 'static,
{
    let way = timed::<Mutex<R, ()>>;
    vec![
        way("try_lock_for", Exclusive, |lock, (), visitor| {
            stay_timed(|time, _| lock.try_lock_for(time), Exclusive, visitor)
        }),
        way("try_lock_until", Exclusive, |lock, (), visitor| {
            stay_timed(|_, end| lock.try_lock_until(end), Exclusive, visitor)
        }),
    ]
}

pub(crate) fn mutex_fair<R: RawMutexFair + Send + Sync + 'static>() -> Vec<Way<Mutex<R, ()>>> {
    let way = waiting::<Mutex<R, ()>>;
    vec![way(
        "lock, bump, unlock_fair",
        Exclusive,
        |lock, (), visitor| {
            stay_fairly(
                lock.lock(),
                MutexGuard::bump,
                MutexGuard::unlock_fair,
                Exclusive,
                visitor,
            )
        },
    )]
}

pub(crate) fn rwlock_tries<R: RawRwLock + Send + Sync + 'static>() -> Vec<Way<RwLock<R, ()>>> {
    let way = trying::<RwLock<R, ()>>;
    vec![
        way("try_write", Exclusive, |lock, (), visitor| {
            stay(lock.try_write(), Exclusive, visitor)
        }),
        way("try_read", Shared, |lock, (), visitor| {
            stay(lock.try_read(), Shared, visitor)
        }),
    ]
}

pub(crate) fn rwlock_timed<R>() -> Vec<Way<RwLock<R, ()>>>
where
    R: RawRwLockTimed<Duration = Duration, Instant = Instant> + Send + Sync + 'static,
{
    let way = timed::<RwLock<R, ()>>;
    vec![
        way("try_write_for", Exclusive, |lock, (), visitor| {
            stay_timed(|time, _| lock.try_write_for(time), Exclusive, visitor)
        }),
        way("try_write_until", Exclusive, |lock, (), visitor| {
            stay_timed(|_, end| lock.try_write_until(end), Exclusive, visitor)
        }),
        way("try_read_for", Shared, |lock, (), visitor| {
            stay_timed(|time, _| lock.try_read_for(time), Shared, visitor)
        }),
        way("try_read_until", Shared, |lock, (), visitor| {
            stay_timed(|_, end| lock.try_read_until(end), Shared, visitor)
        }),
    ]
}

pub(crate) fn rwlock_fair<R: RawRwLockFair + Send + Sync + 'static>() -> Vec<Way<RwLock<R, ()>>> {
    let way = waiting::<RwLock<R, ()>>;
    vec![
        way(
            "write, bump, unlock_fair",
            Exclusive,
            |lock, (), visitor| {
                stay_fairly(
                    lock.write(),
                    RwLockWriteGuard::bump,
                    RwLockWriteGuard::unlock_fair,
                    Exclusive,
                    visitor,
                )
            },
        ),
        way("read, bump, unlock_fair", Shared, |lock, (), visitor| {
            stay_fairly(
                lock.read(),
                RwLockReadGuard::bump,
                RwLockReadGuard::unlock_fair,
                Shared,
                visitor,
            )
        }),
    ]
}

/// A visitor remains in the room across each change of mode, so that a writer
/// which slips in between is noticed.
pub(crate) fn rwlock_upgrades<R: RawRwLockUpgrade + Send + Sync + 'static>()
-> Vec<Way<RwLock<R, ()>>> {
    vec![
        waiting::<RwLock<R, ()>>(
            "upgradable_read, upgrade",
            Upgradable,
            |lock, (), visitor| {
                let guard = lock.upgradable_read();
                visitor.settle(Upgradable);
                stay(
                    Some(RwLockUpgradableReadGuard::upgrade(guard)),
                    Exclusive,
                    visitor,
                )
            },
        ),
        trying::<RwLock<R, ()>>(
            "try_upgradable_read, try_upgrade",
            Upgradable,
            |lock, (), visitor| {
                let upgrade = |guard| {
                    visitor.settle(Upgradable);
                    let either = RwLockUpgradableReadGuard::try_upgrade(guard);
                    visitor.stay(if either.is_ok() {
                        Exclusive
                    } else {
                        Upgradable
                    });
                };
                lock.try_upgradable_read().map(upgrade).is_some()
            },
        ),
    ]
}

pub(crate) fn rwlock_downgrades<R: RawRwLockDowngrade + Send + Sync + 'static>()
-> Vec<Way<RwLock<R, ()>>> {
    let way = waiting::<RwLock<R, ()>>;
    vec![way("write, downgrade", Exclusive, |lock, (), visitor| {
        let guard = lock.write();
        visitor.settle(Exclusive);
        visitor.declare(Some(Shared));
        stay(Some(RwLockWriteGuard::downgrade(guard)), Shared, visitor)
    })]
}
