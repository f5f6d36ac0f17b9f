//! From cycles to a report.

use super::cycles;
use super::waits;
use backtrace::Backtrace;
use std::sync::OnceLock;
use std::thread::ThreadId;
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
/// - A read behind a writer that itself waits is no deadlock, since the writer lets it in after a
///   second.
pub fn check_deadlock() -> Vec<Vec<DeadlockedThread>> {
    let mut waits = waits::list();
    let groups = cycles::find(&waits);
    let mut take = |number| {
        let (thread_id, addresses) = waits.get_mut(number)?.evidence.take()?;
        Some(DeadlockedThread {
            thread_id,
            addresses,
            resolved: OnceLock::new(),
        })
    };
    let report = (groups.iter()).map(|group| group.iter().filter_map(&mut take).collect());
    report.collect()
}
