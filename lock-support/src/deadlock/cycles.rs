//! Which listed threads wait for each other.

use super::access::Access;
use super::holds;
use super::waits::Waits;
use petgraph::{algo::kosaraju_scc, graphmap::DiGraphMap};
use std::collections::BTreeMap;
use std::vec::Vec;

/// The groups of waits in which each depends on all, by their numbers and in order.
///
/// A thread waits for every holder in its way. An upgradable reader also waits for a writer that
/// has closed the lock.
pub(super) fn find(waits: &Waits) -> Vec<Vec<usize>> {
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
        let closers = queue.iter().filter(|(_, wait)| wait.is_closer);
        for &(number, wait) in queue.iter().filter(|(_, wait)| wait.evidence.is_some()) {
            let access = wait.request.access;
            let holders = holds.iter().filter(|hold| access.is_barred_by(hold.access));
            let mut blockers: Vec<_> = holders.map(|hold| hold.thread).collect();
            if access == Access::UpgradableRead {
                blockers.extend(closers.clone().map(|(_, writer)| writer.thread));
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
