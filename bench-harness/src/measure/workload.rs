//! What the harness needs from a workload.

/// One acquisition: which of the workload's locks, and in which mode.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Access {
    /// The lock's index, below [`Workload::locks`].
    pub lock: usize,
    /// Whether the section only reads.
    pub shared: bool,
}

impl Access {
    /// Takes lock number `lock` for writing.
    #[inline]
    pub const fn exclusive(lock: usize) -> Self {
        Self {
            lock,
            shared: false,
        }
    }

    /// Takes lock number `lock` for reading.
    #[inline]
    pub const fn shared(lock: usize) -> Self {
        Self { lock, shared: true }
    }
}

/// A program whose threads take locks.
///
/// Each round gets a new value. Until time is up, each thread calls
/// [`next`](Self::next), takes the lock it names and calls
/// [`section`](Self::section) while holding it.
///
/// The lock under test may be broken, so guarded data lives in atomics. Use
/// relaxed loads and stores: they cost what plain accesses do, and unlike
/// `fetch_add` they lose updates when the lock fails to exclude.
///
/// ```
/// use bench_harness::{Access, Harness, Workload};
/// use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
///
/// #[derive(Default)]
/// struct Till(AtomicU64);
///
/// impl Workload for Till {
///     type Worker = u64; // What this thread has paid in.
///
///     fn worker(&self, _thread: usize) -> u64 {
///         0
///     }
///
///     fn next(&self, _paid: &mut u64) -> Access {
///         Access::exclusive(0)
///     }
///
///     fn section(&self, paid: &mut u64, _: Access) {
///         self.0.store(self.0.load(Relaxed) + 5, Relaxed);
///         *paid += 5;
///     }
///
///     fn check(&self, paid: &[u64]) -> Result<(), String> {
///         let balanced = self.0.load(Relaxed) == paid.iter().sum::<u64>();
///         balanced.then_some(()).ok_or("money went missing".into())
///     }
/// }
///
/// let harness = Harness::new().workload("till", |_threads| Till::default());
/// ```
pub trait Workload: Send + Sync + 'static {
    /// The private state of one thread.
    type Worker: Send + 'static;

    /// How many locks the program uses.
    fn locks(&self) -> usize {
        1
    }

    /// Creates the state of thread number `thread`, on that thread.
    fn worker(&self, thread: usize) -> Self::Worker;

    /// The lock, if any, that this thread now uses far more than other threads
    /// do. It is passed on to [`Lock::as_dominant`](crate::Lock::as_dominant).
    #[inline]
    fn home(&self, _worker: &Self::Worker) -> Option<usize> {
        None
    }

    /// Does the work between acquisitions and chooses the next one.
    fn next(&self, worker: &mut Self::Worker) -> Access;

    /// Does the work inside the lock.
    fn section(&self, worker: &mut Self::Worker, access: Access);

    /// Verifies the program's result once every thread has stopped. `workers`
    /// is in thread order.
    ///
    /// The harness itself checks that no write was lost and that no write
    /// overlapped a read.
    ///
    /// # Errors
    ///
    /// Says what is wrong. The lock is then reported as failed.
    fn check(&self, _workers: &[Self::Worker]) -> Result<(), String> {
        Ok(())
    }
}
