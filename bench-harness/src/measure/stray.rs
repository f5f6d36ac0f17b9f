//! Threads that a lock never let go of.
//!
//! They cannot be killed, and may spin until the process ends. Where the system
//! allows, they are left only the CPU time that nothing else wants.

use std::thread::JoinHandle;

pub(crate) fn abandon(thread: JoinHandle<()>) {
    if !thread.is_finished() {
        demote(&thread);
    }
}

#[cfg(target_os = "linux")]
fn demote(thread: &JoinHandle<()>) {
    use std::os::unix::thread::JoinHandleExt;

    // SAFETY: `sched_param` holds only integers, for which zero is valid. The
    // borrowed handle shows that the thread is neither joined nor detached, so
    // its `pthread_t` is live. A refusal leaves the thread as it was.
    unsafe {
        let param: libc::sched_param = std::mem::zeroed();
        libc::pthread_setschedparam(thread.as_pthread_t() as _, libc::SCHED_IDLE, &param);
    }
}

#[cfg(not(target_os = "linux"))]
fn demote(_: &JoinHandle<()>) {}
