//! Ways to get another thread to act, or to stop acting.

use std::thread;

/// Runs `body` on a new thread, and returns once that has exited and dropped its thread-locals.
pub fn elsewhere<T: Send>(body: impl FnOnce() -> T + Send) -> T {
    /// Compiled once per result type, rather than for each test of each lock.
    fn run<T: Send>(body: Box<dyn FnOnce() -> T + Send + '_>) -> T {
        thread::scope(|scope| scope.spawn(body).join().unwrap())
    }
    run(Box::new(body))
}

/// The kernel's id of the calling thread.
#[cfg(target_os = "linux")]
pub fn current_id() -> libc::pid_t {
    // SAFETY: The call has no preconditions.
    unsafe { libc::gettid() }
}

/// Runs `scene` while the live thread `id` is held up in a signal handler.
#[cfg(target_os = "linux")]
pub fn while_suspended(id: libc::pid_t, scene: impl FnOnce()) {
    use crate::probe::wait_until;
    use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

    static IS_SUSPENDED: AtomicBool = AtomicBool::new(false);

    extern "C" fn suspend(_: libc::c_int) {
        IS_SUSPENDED.store(true, SeqCst);
        wait_until(|| !IS_SUSPENDED.load(SeqCst));
    }

    // SAFETY: The handler only sleeps and uses an atomic, and is in place before the signal.
    unsafe {
        libc::signal(libc::SIGUSR1, suspend as *const () as usize);
        libc::syscall(libc::SYS_tgkill, libc::getpid(), id, libc::SIGUSR1);
    }
    wait_until(|| IS_SUSPENDED.load(SeqCst));
    scene();
    IS_SUSPENDED.store(false, SeqCst);
}
