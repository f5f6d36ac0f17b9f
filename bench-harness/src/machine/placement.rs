//! Which CPU each thread gets.

use std::collections::HashMap;

use super::topology::Cpu;
use crate::error::Error;

/// The order in which threads are given CPUs.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Placement {
    /// As close together as possible: the hardware threads of one core, then
    /// the cores of one node.
    Compact,
    /// As far apart as possible: nodes take turns, and a core gets a second
    /// thread only when every core has one.
    #[default]
    Spread,
    /// These CPUs and no others, in this order.
    Cpus(Vec<usize>),
}

/// A placement applied to the allowed CPUs.
pub(crate) struct Seating {
    order: Vec<usize>,
    /// Whether some allowed CPUs are to be left alone.
    confined: bool,
}

impl Seating {
    pub(crate) fn new(placement: &Placement, allowed: &[Cpu]) -> Result<Self, Error> {
        let ids = |cpus: Vec<Cpu>| cpus.iter().map(|cpu| cpu.id).collect();
        let order: Vec<usize> = match placement {
            Placement::Compact => ids(compact(allowed)),
            Placement::Spread => ids(spread(allowed)),
            Placement::Cpus(list) => {
                check_list(list, allowed)?;
                list.clone()
            }
        };
        Ok(Self {
            confined: order.len() < allowed.len(),
            order,
        })
    }

    pub(crate) fn cpus(&self) -> usize {
        self.order.len()
    }

    pub(crate) fn ids(&self) -> &[usize] {
        &self.order
    }

    /// The CPU of each thread, or nothing if they are not to be pinned.
    ///
    /// Threads that outnumber the CPUs are left to the scheduler, as they would
    /// be in a real program, unless that would let them onto unlisted CPUs.
    pub(crate) fn seat(&self, threads: usize) -> Vec<usize> {
        if threads > self.cpus() && !self.confined {
            return Vec::new();
        }
        self.order.iter().copied().cycle().take(threads).collect()
    }

    /// The CPUs of `threads` and then of one more, which shares the first thread's.
    /// The others keep off that CPU if they have another.
    pub(crate) fn seat_apart(&self, threads: usize) -> Vec<usize> {
        let (first, rest) = (self.order[0], &self.order[usize::from(self.cpus() > 1)..]);
        let others = rest.iter().copied().cycle().take(threads - 1);
        [first].into_iter().chain(others).chain([first]).collect()
    }
}

fn compact(allowed: &[Cpu]) -> Vec<Cpu> {
    let mut cpus = allowed.to_vec();
    cpus.sort_by_key(|cpu| (cpu.node, cpu.package, cpu.core, cpu.id));
    cpus
}

fn spread(allowed: &[Cpu]) -> Vec<Cpu> {
    let mut on_core = HashMap::new();
    let mut on_node = HashMap::new();
    let mut ranked = Vec::new();
    for cpu in compact(allowed) {
        let sibling = on_core.entry((cpu.package, cpu.core)).or_insert(0);
        let turn = on_node
            .entry((cpu.node, cpu.package, *sibling))
            .or_insert(0);
        ranked.push(((*sibling, *turn), cpu));
        *sibling += 1;
        *turn += 1;
    }
    ranked.sort_by_key(|&(rank, _)| rank);
    ranked.into_iter().map(|(_, cpu)| cpu).collect()
}

fn check_list(list: &[usize], allowed: &[Cpu]) -> Result<(), Error> {
    if list.is_empty() {
        return Err(Error::new("the list of CPUs is empty"));
    }
    for (position, id) in list.iter().enumerate() {
        if !allowed.iter().any(|cpu| cpu.id == *id) {
            let ids: Vec<String> = allowed.iter().map(|cpu| cpu.id.to_string()).collect();
            return Err(Error::new(format!(
                "CPU {id} is not available to this process, which may use {}",
                ids.join(","),
            )));
        }
        if list[..position].contains(id) {
            return Err(Error::new(format!("CPU {id} is listed twice")));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Two nodes of two cores, whose second hardware threads are CPUs 4 to 7.
    fn seat(placement: Placement, threads: usize) -> Vec<usize> {
        let cpu = |id| Cpu {
            id,
            core: id % 2,
            package: id / 2 % 2,
            node: id / 2 % 2,
        };
        let allowed: Vec<Cpu> = (0..8).map(cpu).collect();
        Seating::new(&placement, &allowed).unwrap().seat(threads)
    }

    #[test]
    fn compact_fills_a_core_and_then_a_node() {
        assert_eq!(seat(Placement::Compact, 8), [0, 4, 1, 5, 2, 6, 3, 7]);
    }

    #[test]
    fn spread_alternates_nodes_and_shares_cores_last() {
        assert_eq!(seat(Placement::Spread, 8), [0, 2, 1, 3, 4, 6, 5, 7]);
    }

    #[test]
    fn only_the_bystander_shares_the_cpu_of_a_thread_that_sits_apart() {
        let apart = |order: &[usize], threads| {
            let (order, confined) = (order.to_vec(), false);
            Seating { order, confined }.seat_apart(threads)
        };
        assert_eq!(apart(&[5, 2, 3], 4), [5, 2, 3, 2, 5]);
        assert_eq!(apart(&[5], 2), [5, 5, 5]);
    }

    #[test]
    fn surplus_threads_are_pinned_only_to_keep_them_on_the_list() {
        assert!(seat(Placement::Spread, 9).is_empty());
        assert_eq!(seat(Placement::Cpus(vec![5, 2]), 3), [5, 2, 5]);
    }
}
