//! Which listed threads wait for each other.

use super::access::{Access, Patience};
use super::holds::{self, Hold};
use super::waits::{Wait, Waits};
use petgraph::{algo::kosaraju_scc, graphmap::DiGraphMap};
use std::collections::BTreeMap;
use std::vec::Vec;

/// The groups of waits in which each depends on all, by their numbers and in order.
///
/// A thread waits for every holder in its way. At the locks for which `counts_writers`, a reader
/// also waits for the writers that wait there.
pub(super) fn find(waits: &Waits, counts_writers: impl Fn(usize) -> bool) -> Vec<Vec<usize>> {
    let mut suspects = BTreeMap::new();
    let mut queues = BTreeMap::<_, Vec<_>>::new();
    for (&number, wait) in waits {
        (queues.entry(wait.request.lock).or_default()).push((number, wait));
        if wait.evidence.is_some() {
            suspects.insert(wait.thread, number);
        }
    }

    let mut graph = DiGraphMap::<usize, ()>::new();
    for (&lock, queue) in &queues {
        let holds = holds::of(lock);
        let writers = queue.iter().filter(|(_, it)| it.request.access.is_write());
        let is_closed = is_closed(queue, &holds) && counts_writers(lock);
        for &(number, wait) in queue.iter().filter(|(_, wait)| wait.evidence.is_some()) {
            let access = wait.request.access;
            let holders = holds.iter().filter(|hold| access.is_barred_by(hold.access));
            let mut blockers: Vec<_> = holders.map(|hold| hold.thread).collect();
            if is_closed && access.yields_to_writers() {
                blockers.extend(writers.clone().map(|(_, writer)| writer.thread));
            }
            for &blocker in blockers.iter().filter_map(|thread| suspects.get(thread)) {
                graph.add_edge(number, blocker, ());
            }
        }
    }

    let mut groups = kosaraju_scc(&graph);
    groups.retain(|group| group.len() > 1 || graph.contains_edge(group[0], group[0]));
    groups.iter_mut().for_each(|group| group.sort_unstable());
    groups.sort_unstable();
    groups
}

/// Whether a waiting writer would keep readers out for good. They get a turn when a timed writer
/// gives up, and when a hold other than a plain read ends.
fn is_closed(queue: &[(usize, &Wait)], holds: &[Hold]) -> bool {
    let mut requests = queue.iter().map(|(_, wait)| wait.request);
    let is_upgrading = requests.clone().any(|it| it.access == Access::Upgrade);
    requests.all(|request| request.patience == Patience::Endless)
        && (is_upgrading || holds.iter().all(|hold| hold.access.is_shared()))
}
