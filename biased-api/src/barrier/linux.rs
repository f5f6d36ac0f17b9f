//! `membarrier`, and a slow substitute for when a sandbox takes it away.
//!
//! A program may enter its sandbox after a lock has taken a bias, and the owner may never use that
//! lock again. A guest that entered without a barrier could miss the owner's hold, so its only sound
//! choices are the substitute, a panic and waiting for ever. Such a program works on `parking_lot`,
//! so it gets the substitute.

use libc::{CPU_ISSET, CPU_SET, cpu_set_t, pid_t};
use std::mem;

fn membarrier(command: libc::c_int) -> bool {
    // SAFETY: The call takes no pointers.
    unsafe { libc::syscall(libc::SYS_membarrier, command, 0, 0) == 0 }
}

/// Tries the barrier too, since a filter may allow one command and not the other.
pub(super) fn register() -> bool {
    membarrier(libc::MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED) && barrier()
}

pub(super) fn barrier() -> bool {
    membarrier(libc::MEMBARRIER_CMD_PRIVATE_EXPEDITED)
}

/// Has the child of each `fork` call `handler`, if there is memory to note that.
pub(crate) fn after_fork(handler: extern "C" fn()) {
    // SAFETY: The handler is safe to call, and libc forgets it if our library is unloaded.
    unsafe { libc::pthread_atfork(None, None, Some(handler)) };
}

/// A thread as the kernel knows it.
#[derive(Clone, Copy)]
pub(crate) struct OsThread(pid_t);

impl OsThread {
    const CALLER: Self = Self(0);

    pub(crate) fn current() -> Self {
        // SAFETY: The call takes no arguments.
        Self(unsafe { libc::syscall(libc::SYS_gettid) } as pid_t)
    }

    /// The thread that the process began with, which in a child is the one that forked.
    pub(crate) fn first() -> Self {
        Self(std::process::id() as pid_t)
    }

    fn affinity(self) -> Option<cpu_set_t> {
        let mut set = no_cpus();
        // SAFETY: The size is that of `set`.
        (unsafe { libc::sched_getaffinity(self.0, size_of_val(&set), &mut set) } == 0)
            .then_some(set)
    }

    /// Runs the caller on every CPU that it can reach, and returns whether those include all that
    /// this thread may use. If so, this thread was off its CPU at some moment of the call, and the
    /// scheduler puts a full barrier in every switch.
    pub(super) fn preempt(self) -> bool {
        let (Some(ours), Some(theirs)) = (Self::CALLER.affinity(), self.affinity()) else {
            return false;
        };
        let mut covered = true;
        for cpu in 0..8 * size_of::<cpu_set_t>() {
            let mut only = no_cpus();
            // SAFETY: `cpu` is within the sets.
            let needed = unsafe {
                CPU_SET(cpu, &mut only);
                CPU_ISSET(cpu, &theirs)
            };
            // CPUs outside its mask are visited too, in case the mask has just changed.
            covered &= move_to(&only) || !needed;
        }
        move_to(&ours);
        covered
    }
}

fn no_cpus() -> cpu_set_t {
    // SAFETY: The set is an array of integers.
    unsafe { mem::zeroed() }
}

/// On success the caller is running on one of `cpus`.
fn move_to(cpus: &cpu_set_t) -> bool {
    // SAFETY: The size is that of `cpus`.
    unsafe { libc::sched_setaffinity(OsThread::CALLER.0, size_of_val(cpus), cpus) == 0 }
}
