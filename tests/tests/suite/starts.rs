//! The states, other than `INIT`, that a biased lock can start the generic tests in.

use std::sync::LazyLock;
use std::sync::mpsc::{self, SyncSender};
use std::thread;

use biased_api::asymmetric::{self, Owner};
use biased_api::{Bias, read_biased};
use lock_api::RawRwLock;

use crate::mutex::bias::own;
use crate::read_bias::favours_readers;
use crate::subject::Subject;
use crate::threads::elsewhere;

impl<R: Bias + Send + 'static> Subject<R> {
    /// Biased to the thread that builds the lock, which is usually the test's own.
    pub(crate) fn biased_here(self) -> Self {
        self.rebiased(owned)
    }

    pub(crate) fn biased_to_idle_thread(self) -> Self {
        self.rebiased(|raw| {
            let raw = on_idle_thread(|| owned(raw));
            assert!(raw.is_biased());
            raw
        })
    }

    pub(crate) fn biased_to_exited_thread(self) -> Self {
        self.rebiased(|raw| elsewhere(|| owned(raw)))
    }

    fn rebiased(self, start: fn(R) -> R) -> Self {
        // Other systems have no process-wide barrier, so their locks never take a bias.
        if !cfg!(any(target_os = "linux", windows)) {
            return self;
        }
        let mut subject = self.map(start);
        subject.favour = Some(|raw| _ = raw.bias_to_current_thread());
        subject
    }
}

impl Subject<read_biased::RawRwLock> {
    pub(crate) fn biased_to_readers(self) -> Self {
        let mut subject = self.map(|raw| {
            read_often(&raw);
            assert!(favours_readers(&raw));
            raw
        });
        subject.favour = Some(read_often);
        subject
    }
}

impl Subject<asymmetric::RawMutex> {
    /// Claimed by a thread that then exited without resigning.
    pub(crate) fn abandoned_by_its_owner(self) -> Self {
        self.map(|raw| {
            let mutex = asymmetric::Mutex::from_raw(raw, ());
            elsewhere(|| std::mem::forget(Owner::claim(&mutex).unwrap()));
            mutex.into_inner_with_raw().0
        })
    }
}

fn owned<R: Bias>(raw: R) -> R {
    own(&raw);
    raw
}

/// Reads for long enough that a reader-biased lock starts to favour readers.
fn read_often<R: RawRwLock>(raw: &R) {
    for _ in 0..1000 {
        let Some(guard) = raw.try_lock_shared() else {
            return;
        };
        // SAFETY: `guard` is the shared acquisition just made.
        unsafe { raw.unlock_shared(guard) };
    }
}

/// Runs `job` on a thread that sleeps at all other times, and never exits.
fn on_idle_thread<T: Send + 'static>(job: impl FnOnce() -> T + Send + 'static) -> T {
    type Job = Box<dyn FnOnce() + Send>;
    static JOBS: LazyLock<SyncSender<Job>> = LazyLock::new(|| {
        let (send, jobs) = mpsc::sync_channel::<Job>(1);
        thread::spawn(|| jobs.into_iter().for_each(|job| job()));
        send
    });
    let (send, result) = mpsc::sync_channel(1);
    JOBS.send(Box::new(move || send.send(job()).unwrap()))
        .unwrap();
    result.recv().unwrap()
}
