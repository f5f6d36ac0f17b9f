//! A router, after "Simple and Fast Biased Locks": each thread keeps a lookup
//! table, which is read far more often than it is updated. Locality is how often
//! an address is in the thread's own table.

use super::mix::{Mix, Picker};
use super::word::{Tables, Word, balance, tables};
use crate::measure::workload::{Access, Workload};

const ROUTES_PER_TABLE: usize = 256;
const PERCENT_LOOKUPS: f64 = 95.0;

pub(crate) struct Router {
    mix: Mix,
    routes: Tables<Route, ROUTES_PER_TABLE>,
}

/// Two words that change together, so that a lookup can tell half an update.
#[derive(Default)]
struct Route {
    version: Word,
    next_hop: Word,
}

fn next_hop_of(version: u64) -> u64 {
    version.swap_bytes()
}

pub(crate) struct Port {
    picker: Picker,
    route: usize,
    updates: u64,
    misrouted: u64,
}

impl Router {
    pub(super) fn new(threads: usize, locality: f64) -> Self {
        Self {
            mix: Mix::lock_each(threads, locality, PERCENT_LOOKUPS),
            routes: tables(threads),
        }
    }
}

impl Workload for Router {
    type Worker = Port;

    fn locks(&self) -> usize {
        self.routes.len()
    }

    fn worker(&self, thread: usize) -> Port {
        Port {
            picker: self.mix.worker(thread),
            route: 0,
            updates: 0,
            misrouted: 0,
        }
    }

    #[inline]
    fn home(&self, port: &Port) -> Option<usize> {
        Some(port.picker.own_lock())
    }

    #[inline]
    fn next(&self, port: &mut Port) -> Access {
        let [route, ..] = port.picker.roll();
        port.route = route.below(ROUTES_PER_TABLE);
        self.mix.next(&mut port.picker)
    }

    #[inline]
    fn section(&self, port: &mut Port, access: Access) {
        let route = &self.routes[access.lock][port.route];
        let version = route.version.get();
        if access.shared {
            port.misrouted += u64::from(route.next_hop.get() != next_hop_of(version));
        } else {
            route.version.set(version + 1);
            route.next_hop.set(next_hop_of(version + 1));
            port.updates += 1;
        }
    }

    fn check(&self, ports: &[Port]) -> Result<(), String> {
        balance(
            "misrouted lookups",
            ports.iter().map(|port| port.misrouted),
            [0],
        )?;
        let routes = self.routes.iter().flat_map(|table| table.iter());
        let updates = ports.iter().map(|port| port.updates);
        balance(
            "route updates",
            routes.map(|route| route.version.get()),
            updates,
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn check_notices_a_lookup_of_half_an_update() {
        let router = Router::new(2, 90.0);
        let mut ports = crate::workloads::rehearsal::rehearse(&router, 2);
        router.routes[0][ports[0].route].next_hop.add(1);
        router.section(&mut ports[0], Access::shared(0));
        assert!(router.check(&ports).unwrap_err().starts_with("misrouted"));
    }
}
