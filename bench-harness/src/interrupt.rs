//! Ctrl-C, which ends a run in good order the first time and at once the second.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, LazyLock};

use parking_lot::Mutex;
use signal_hook::consts::SIGINT;
use signal_hook::flag;

/// While this is set, Ctrl-C has its usual effect. A handler cannot be removed,
/// so it is also set between runs.
static PRESSED: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| {
    let pressed = Arc::new(AtomicBool::new(false));
    // A refusal leaves Ctrl-C as it was, which costs only the partial report.
    let _ = flag::register_conditional_default(SIGINT, Arc::clone(&pressed))
        .and_then(|_| flag::register(SIGINT, Arc::clone(&pressed)));
    pressed
});

/// Tests may run several commands at once in one process.
static CATCHING: Mutex<usize> = Mutex::new(0);

/// Catches Ctrl-C for as long as it lives.
pub(crate) struct Interrupt(());

impl Interrupt {
    pub(crate) fn catch() -> Self {
        let mut catching = CATCHING.lock();
        if *catching == 0 {
            PRESSED.store(false, SeqCst);
        }
        *catching += 1;
        Self(())
    }

    pub(crate) fn flag(&self) -> &AtomicBool {
        &PRESSED
    }
}

impl Drop for Interrupt {
    fn drop(&mut self) {
        let mut catching = CATCHING.lock();
        *catching -= 1;
        if *catching == 0 {
            PRESSED.store(true, SeqCst);
        }
    }
}
