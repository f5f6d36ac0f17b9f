//! From cycles to a report.

use super::cycles;
use super::waits::{self, LONGEST_SLEEP, Waits};
use backtrace::Backtrace;
use std::collections::BTreeMap;
use std::sync::OnceLock;
use std::thread::{self, ThreadId};
use std::time::Instant;
use std::vec::Vec;

/// A thread that will never get the lock that it waits for.
#[derive(Debug)]
pub struct DeadlockedThread {
    thread_id: ThreadId,
    addresses: Backtrace,
    resolved: OnceLock<Backtrace>,
}

impl DeadlockedThread {
    /// Which thread it is.
    pub fn thread_id(&self) -> ThreadId {
        self.thread_id
    }

    /// Where it waits. The first call reads the program's symbols, which can take a second.
    pub fn backtrace(&self) -> &Backtrace {
        self.resolved.get_or_init(|| {
            let mut backtrace = self.addresses.clone();
            backtrace.resolve();
            backtrace
        })
    }
}

/// Returns each group of threads that wait for one another, once. They stay blocked.
///
/// - A thread that waits for its own hold is a group of one. A thread that merely waits for a group
///   is not part of it.
/// - A wait for a lock with a timeout is no deadlock.
/// - A thread in a condition wait counts as waiting for the mutex, which it needs in order to return.
/// - A reader can wait for a writer that itself waits. Such a reader may have been let in a moment
///   ago, so the call watches those threads before it reports them: usually for 0.2 s, and at most
///   for 2 s, after which it leaves them to the next call.
/// - The watch does not cover a thread that is suspended throughout it inside `try_write`, or inside
///   a call that takes or ends an upgradable read. Its part of the lock is not on record then, so
///   the reader and the writer can be reported although it would let the reader in. With other
///   timing the same threads do deadlock.
pub fn check_deadlock() -> Vec<Vec<DeadlockedThread>> {
    let deadline = Instant::now() + 20 * LONGEST_SLEEP;
    let mut watch = Watch::default();
    loop {
        let mut waits = waits::list();
        let suspected = cycles::find(&waits, |_| true);
        if suspected != watch.suspected {
            watch = Watch::begin(suspected, &waits);
        }
        let certain = cycles::find(&waits, |lock| watch.has_settled(lock, &waits));
        if certain == watch.suspected || Instant::now() >= deadline {
            let mut take = |number| {
                let (thread_id, addresses) = waits.get_mut(number)?.evidence.take()?;
                Some(DeadlockedThread {
                    thread_id,
                    addresses,
                    resolved: OnceLock::new(),
                })
            };
            let report = (certain.iter()).map(|group| group.iter().filter_map(&mut take).collect());
            return report.collect();
        }
        drop(waits);
        thread::sleep(LONGEST_SLEEP / 10);
    }
}

/// Suspected deadlocks, and how often each waiter had slept when they were first seen.
#[derive(Default)]
struct Watch {
    suspected: Vec<Vec<usize>>,
    sleeps: BTreeMap<usize, u64>,
}

impl Watch {
    fn begin(suspected: Vec<Vec<usize>>, waits: &Waits) -> Self {
        let sleeps = waits.iter().map(|(&number, wait)| (number, wait.sleeps));
        Self {
            suspected,
            sleeps: sleeps.collect(),
        }
    }

    /// Whether all who then waited for `lock` have since looked at it in vain. The first of two more
    /// sleeps may follow an older look.
    fn has_settled(&self, lock: usize, waits: &Waits) -> bool {
        self.sleeps.iter().all(|(number, then)| {
            (waits.get(number)).is_none_or(|it| it.request.lock != lock || it.sleeps >= then + 2)
        })
    }
}
