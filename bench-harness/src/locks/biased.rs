//! The locks that have to be told which thread is dominant.

use std::thread;
use std::time::{Duration, Instant};

use biased_api::Bias;
use biased_api::asymmetric::{self, Owner};

use crate::measure::lock::Lock;

/// A lock that is biased to whichever thread says it is dominant.
pub(super) struct Told<L>(L);

impl<L: Lock + Bias> Lock for Told<L> {
    type Local = L::Local;

    const READER_WRITER: bool = L::READER_WRITER;

    fn new() -> Self {
        Self(L::new())
    }

    #[inline(always)]
    fn exclusive(&self, local: &mut L::Local, section: impl FnOnce()) {
        self.0.exclusive(local, section);
    }

    #[inline(always)]
    fn shared(&self, local: &mut L::Local, section: impl FnOnce()) {
        self.0.shared(local, section);
    }

    fn as_dominant(&self, body: impl FnOnce()) {
        self.0.bias_to_current_thread();
        body();
    }
}

/// The asymmetric mutex, owned only while its owner is sure to keep unlocking.
pub(super) struct Asymmetric(asymmetric::Mutex<()>);

impl Lock for Asymmetric {
    type Local = ();

    fn new() -> Self {
        Self(Lock::new())
    }

    #[inline(always)]
    fn exclusive(&self, local: &mut (), section: impl FnOnce()) {
        self.0.exclusive(local, section);
    }

    fn as_dominant(&self, body: impl FnOnce()) {
        /// How long the previous owner gets to resign. After that this thread
        /// goes ahead as a guest.
        const HANDOVER: Duration = Duration::from_millis(1);

        let start = Instant::now();
        let _owner = loop {
            match Owner::claim(&self.0) {
                None if start.elapsed() < HANDOVER => thread::yield_now(),
                claim => break claim,
            }
        };
        body();
    }
}
