//! Who sleeps for which lock.
//!
//! A thread notes what it asks for in a thread-local, and goes on the list only if it comes to
//! sleep. Its holds do not change while it is listed. So whoever has locked the list sees the listed
//! threads, and all that they hold, as at one instant.

use super::access::{Access, Patience};
use super::holds;
use backtrace::Backtrace;
use std::cell::Cell;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, ThreadId};

#[derive(Clone, Copy)]
pub(super) struct Request {
    pub(super) lock: usize,
    pub(super) access: Access,
    pub(super) patience: Patience,
}

pub(super) struct Wait {
    pub(super) request: Request,
    pub(super) thread: usize,
    /// Whether it keeps upgradable readers out while it waits.
    pub(super) is_closer: bool,
    /// What to report, unless it has been reported.
    pub(super) evidence: Option<(ThreadId, Backtrace)>,
}

/// The listed waits, each under a number of its own.
pub(super) type Waits = BTreeMap<usize, Wait>;

pub(super) fn list() -> MutexGuard<'static, Waits> {
    static WAITS: Mutex<Waits> = Mutex::new(BTreeMap::new());
    WAITS.lock().unwrap_or_else(PoisonError::into_inner)
}

std::thread_local! {
    static REQUEST: Cell<Option<Request>> = const { Cell::new(None) };
    static LISTED_AS: Cell<Option<usize>> = const { Cell::new(None) };
}

/// The calling thread's request, until it is dropped.
pub(crate) struct Asking(());

impl Asking {
    /// Returns `None` during another request: the lock is then a part of that one's.
    pub(crate) fn begin(lock: usize, access: Access, patience: Patience) -> Option<Self> {
        let request = Request {
            lock,
            access,
            patience,
        };
        REQUEST.get().is_none().then(|| {
            REQUEST.set(Some(request));
            Self(())
        })
    }
}

impl Drop for Asking {
    fn drop(&mut self) {
        REQUEST.set(None);
        if let Some(number) = LISTED_AS.take() {
            list().remove(&number);
        }
    }
}

fn enlist(request: Request, evidence: (ThreadId, Backtrace)) {
    static NEXT: AtomicUsize = AtomicUsize::new(0);
    let number = NEXT.fetch_add(1, Relaxed);
    let wait = Wait {
        request,
        thread: holds::this_thread(),
        is_closer: false,
        evidence: Some(evidence),
    };
    list().insert(number, wait);
    LISTED_AS.set(Some(number));
}

/// [`before_sleep`], for a writer that has the claim and waits for readers.
pub(crate) fn before_closers_sleep() {
    before_sleep();
    if let Some(number) = LISTED_AS.get() {
        list()
            .entry(number)
            .and_modify(|wait| wait.is_closer = true);
    }
}

/// Comes before each sleep of a waiter.
///
/// `extern "C"` aborts rather than unwind, which a waiter that has a place in a queue must not.
pub(crate) extern "C" fn before_sleep() {
    let Some(request) = REQUEST.get().filter(|it| it.patience == Patience::Endless) else {
        return;
    };
    if LISTED_AS.get().is_none() && (holds::has_any() || request.access.is_write()) {
        // Only the thread itself can take its backtrace, and it may never run again.
        enlist(
            request,
            (thread::current().id(), Backtrace::new_unresolved()),
        );
    }
}
