//! What the harness needs from a lock.

use lock_api::{Mutex, RawMutex, RawRwLock, RwLock};

/// A lock that the harness can measure.
///
/// The lock guards no data of its own. The harness keeps the data beside it, in
/// atomics, so this trait is safe to implement: a lock that fails to exclude is
/// reported, and causes no undefined behaviour.
///
/// ```
/// use bench_harness::{Harness, Lock};
///
/// struct Plain(std::sync::Mutex<()>);
///
/// impl Lock for Plain {
///     type Local = ();
///
///     fn new() -> Self {
///         Self(std::sync::Mutex::new(()))
///     }
///
///     fn exclusive(&self, _: &mut (), section: impl FnOnce()) {
///         let _guard = self.0.lock().unwrap();
///         section();
///     }
/// }
///
/// let harness = Harness::new().lock::<Plain>("plain");
/// ```
pub trait Lock: Send + Sync + 'static {
    /// State that a thread keeps from one acquisition to the next, such as a
    /// queue node. Most locks use `()`.
    type Local: Default;

    /// Whether [`shared`](Self::shared) admits several threads at once. This
    /// decides which workloads the lock joins by default.
    const READER_WRITER: bool = false;

    /// Creates an unlocked lock.
    fn new() -> Self;

    /// Locks for writing, runs `section` and unlocks.
    fn exclusive(&self, local: &mut Self::Local, section: impl FnOnce());

    /// Locks for reading, runs `section` and unlocks. A mutex keeps the
    /// default, which locks exclusively.
    #[inline(always)]
    fn shared(&self, local: &mut Self::Local, section: impl FnOnce()) {
        self.exclusive(local, section);
    }

    /// Runs `body`, in which the calling thread makes most of this lock's
    /// acquisitions.
    ///
    /// A lock that has to be told its owner takes the thread as such here. The
    /// thread blocks on nothing but locks of this type inside `body`, and may
    /// block on anything afterwards.
    fn as_dominant(&self, body: impl FnOnce()) {
        body();
    }
}

impl<R: RawMutex + Send + Sync + 'static> Lock for Mutex<R, ()> {
    type Local = ();

    fn new() -> Self {
        Self::new(())
    }

    #[inline(always)]
    fn exclusive(&self, _: &mut (), section: impl FnOnce()) {
        let _guard = self.lock();
        section();
    }
}

impl<R: RawRwLock + Send + Sync + 'static> Lock for RwLock<R, ()> {
    type Local = ();

    const READER_WRITER: bool = true;

    fn new() -> Self {
        Self::new(())
    }

    #[inline(always)]
    fn exclusive(&self, _: &mut (), section: impl FnOnce()) {
        let _guard = self.write();
        section();
    }

    #[inline(always)]
    fn shared(&self, _: &mut (), section: impl FnOnce()) {
        let _guard = self.read();
        section();
    }
}

/// Excludes nobody. Single-threaded workloads measure overhead against it.
pub(crate) struct NoLock;

impl NoLock {
    pub(crate) const NAME: &str = "no-lock";
}

impl Lock for NoLock {
    type Local = ();

    fn new() -> Self {
        Self
    }

    #[inline(always)]
    fn exclusive(&self, _: &mut (), section: impl FnOnce()) {
        section();
    }
}
