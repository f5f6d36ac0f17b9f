//! Trying a workload out with no lock.

use crate::measure::workload::Workload;

/// Runs `threads` workers in turn on this thread, and asserts that the result
/// passes the workload's check.
pub(super) fn rehearse<W: Workload>(workload: &W, threads: usize) -> Vec<W::Worker> {
    let mut workers: Vec<_> = (0..threads).map(|thread| workload.worker(thread)).collect();
    for step in 0..10_000 {
        let worker = &mut workers[step % threads];
        let access = workload.next(worker);
        workload.section(worker, access);
    }
    assert_eq!(workload.check(&workers), Ok(()));
    workers
}
