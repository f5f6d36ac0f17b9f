//! What the measurements need from Linux.

use libc::{CPU_ISSET, CPU_SET, CPU_SETSIZE, cpu_set_t};
use std::thread;
use std::time::Duration;

fn no_cpus() -> cpu_set_t {
    // SAFETY: The set is an array of integers.
    unsafe { std::mem::zeroed() }
}

/// Confines the calling thread to `cpus`, which came from [`Pair::find`].
pub(super) fn pin(cpus: &[usize]) {
    let mut set = no_cpus();
    // SAFETY: The numbers came from such a set, and the size is the set's.
    let result = unsafe {
        cpus.iter().for_each(|&cpu| CPU_SET(cpu, &mut set));
        libc::sched_setaffinity(0, size_of_val(&set), &set)
    };
    assert_eq!(result, 0, "cannot pin a thread to CPUs {cpus:?}");
}

/// Two CPUs, or the same one twice.
#[derive(Clone, Copy)]
pub(super) struct Pair(pub(super) [usize; 2]);

impl Pair {
    /// The first two that the process may use.
    pub(super) fn find() -> Result<Self, String> {
        let mut set = no_cpus();
        // SAFETY: The size is the set's. On failure it stays empty.
        unsafe { libc::sched_getaffinity(0, size_of_val(&set), &mut set) };
        // SAFETY: The numbers are within the set.
        let mut cpus = (0..CPU_SETSIZE as usize).filter(|&cpu| unsafe { CPU_ISSET(cpu, &set) });
        let pair = cpus.next().zip(cpus.next());
        pair.map(|pair| Self(pair.into()))
            .ok_or("measuring takes two CPUs".into())
    }

    /// The first CPU twice.
    pub(super) fn shared(self) -> Self {
        Self([self.0[0]; 2])
    }

    /// Runs a closure on each.
    pub(super) fn run<A: Send, B: Send>(
        self,
        first: impl FnOnce() -> A + Send,
        second: impl FnOnce() -> B + Send,
    ) -> (A, B) {
        thread::scope(|scope| {
            let first = scope.spawn(|| {
                pin(&self.0[..1]);
                first()
            });
            let second = scope.spawn(|| {
                pin(&self.0[1..]);
                second()
            });
            let both = first.join().ok().zip(second.join().ok());
            both.expect("a measuring thread panicked")
        })
    }
}

/// The processor time that the calling thread has used.
pub(super) fn thread_time() -> Duration {
    let mut time = libc::timespec {
        tv_sec: 0,
        tv_nsec: 0,
    };
    // SAFETY: The pointer is to a `timespec`.
    unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time) };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

/// Gives `command` to `membarrier`, and returns whether that worked.
pub(super) fn membarrier(command: libc::c_int) -> bool {
    // SAFETY: The call takes no pointer.
    unsafe { libc::syscall(libc::SYS_membarrier, command, 0, 0) == 0 }
}

/// The processor's name, family and model.
pub(super) fn processor() -> String {
    let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let field = |name| {
        let mut fields = info.lines().filter_map(|line| line.split_once(':'));
        fields
            .find(|field| field.0.trim() == name)
            .map_or("unknown", |field| field.1.trim())
    };
    format!(
        "{}, family {}, model {}",
        field("model name"),
        field("cpu family"),
        field("model")
    )
}
