//! What each of this project's locks is meant to achieve.

use std::time::Duration;

use super::families::{Families, spot};
use super::score::Bound::{self, AtLeast, AtMost};
use super::score::Measure::{
    self, Bytes, ExtraBytes, JainDifference, LeastOverMost, LongestVisit, P90Wait, P99Visit,
    StarvedThreads, Throughput, Writes,
};
use super::target::{Spot, Target};
use crate::distinct::without_repeats;

const MUTEX: &str = "parking_lot";
const RWLOCK: &str = "parking_lot-rw";

/// These are `ticket-bounded` under other names, and are scored only on request.
pub(crate) const TWINS: [&str; 3] = ["fairlock-bounded", "mcs-bounded", "clh-bounded"];

/// One ordering algorithm in its three forms.
struct Algorithm {
    fair: &'static str,
    bounded: &'static str,
    spin: &'static str,
    /// The fair form's ratio with no contention.
    alone: f64,
    /// Another crate's spinlock, and the spinning form's ratio to it.
    rival: (&'static str, f64),
    bytes: f64,
}

#[rustfmt::skip]
const ALGORITHMS: [Algorithm; 4] = [
    Algorithm { fair: "fairlock", bounded: "fairlock-bounded", spin: "fairlock-spin", alone: 1.0, rival: ("spin-ticket", 0.85), bytes: 8.0 },
    Algorithm { fair: "ticket", bounded: "ticket-bounded", spin: "ticket-spin", alone: 2.0, rival: ("spin-ticket", 0.95), bytes: 8.0 },
    Algorithm { fair: "mcs", bounded: "mcs-bounded", spin: "mcs-spin", alone: 2.0, rival: ("mcslock", 1.0), bytes: 16.0 },
    Algorithm { fair: "clh", bounded: "clh-bounded", spin: "clh-spin", alone: 2.0, rival: ("clhlock", 1.0), bytes: 16.0 },
];

/// Every target, with the points that `seed` draws.
pub(crate) fn all(seed: u64) -> Vec<Target> {
    let families = &Families::new(seed);
    let mut table = Table {
        targets: Vec::new(),
        group: "",
        lock: "",
        peer: "",
    };
    for add in [bounded, fair, spinning] {
        ALGORITHMS
            .iter()
            .for_each(|algorithm| add(&mut table, families, algorithm));
    }
    biased(&mut table, families);
    rwlocks(&mut table, families);
    table.targets
}

fn bounded(t: &mut Table, f: &Families, algorithm: &Algorithm) {
    t.begin("bounded locks", algorithm.bounded, MUTEX);
    t.speed("uncontended", &[spot("uncontended", 1)], 2.0);
    like_parking_lot(t, f, 0.85);
    t.add("hogs", &f.hogs, LongestVisit, AtMost(0.2));
    sustained(t, f);
    t.add("size", &[], ExtraBytes, AtMost(8.0)).peer = Some(algorithm.fair);
}

fn fair(t: &mut Table, f: &Families, algorithm: &Algorithm) {
    let mut pairs = [&f.no_work[..], &f.short, &f.pairs].concat();
    pairs.retain(|spot| spot.load.threads == 2);

    t.begin("fair locks", algorithm.fair, MUTEX);
    t.speed("uncontended", &[spot("uncontended", 1)], algorithm.alone);
    t.speed("busy", &[&f.pairs[..], &f.crowds].concat(), 0.3);
    t.speed("busy, 20 ns in and out", &f.short, 0.4);
    t.speed(
        "busy, no work or 400 threads",
        &[&f.no_work[..], &f.throng].concat(),
        0.1,
    );
    t.speed("busy, 2 threads, against spinning", &pairs, 0.85)
        .peer = Some(algorithm.spin);
    t.speed("nested", &f.nested, 0.3);
    t.speed("condvar", &f.condvar, 0.5);
    t.add("occasional", &f.occasional, P99Visit, AtMost(1.5));
    t.add("hogs", &f.hogs, LongestVisit, AtMost(0.1));
    t.add("hogs", &f.hogs, LeastOverMost, AtLeast(0.9)).peer = None;
    sustained(t, f);
    t.size(algorithm.bytes);
}

fn spinning(t: &mut Table, _: &Families, algorithm: &Algorithm) {
    let (rival, ratio) = algorithm.rival;
    t.begin("spinning locks", algorithm.spin, rival);
    t.speed(
        "busy, 2 threads, against other crates",
        &[spot("contended", 2)],
        ratio,
    );
}

fn biased(t: &mut Table, f: &Families) {
    t.begin("biased mutex", "biased", MUTEX);
    t.speed("uncontended", &[spot("uncontended", 1)], 4.0);
    t.speed("own 99.99%", &[spot("dominance:99.99", 2)], 1.2);
    t.speed("own 50 to 99.9%", &f.own, 0.8);
    like_parking_lot(t, f, 0.8);
    sustained(t, f);
    t.size(32.0);
}

fn rwlocks(t: &mut Table, f: &Families) {
    let reads = |share: &str| spot(format!("read-mostly:{share}"), 2);

    t.begin("biased rwlock", "biased-rw", RWLOCK);
    t.speed(
        "uncontended",
        &[spot("uncontended", 1), spot("uncontended-read", 1)],
        3.0,
    );
    t.speed("own 99.99%", &[spot("dominance-rw:99.99", 2)], 1.2);
    t.speed("own 50 to 99.9%", &f.own_rw, 0.8);
    writer(t, f);
    t.size(48.0);

    t.begin("read-biased rwlock", "read-biased", RWLOCK);
    t.speed("reads 100%", &[reads("100")], 8.0);
    t.speed("reads 100%, against sharding", &[reads("100")], 1.2)
        .peer = Some("sharded");
    t.speed("reads 99.99%", &[reads("99.99")], 4.0);
    t.speed("reads 95 and 50%", &[reads("95"), reads("50")], 0.8);
    writer(t, f);
    t.size(48.0);

    t.begin("flexible rwlock", "flexible-rw", RWLOCK);
    t.size(48.0);
}

/// For a mutex that keeps parking_lot's throughput, and serves a light user better.
fn like_parking_lot(t: &mut Table, f: &Families, ratio: f64) {
    t.speed(
        "busy",
        &[&f.no_work[..], &f.short, &f.pairs, &f.crowds].concat(),
        ratio,
    );
    t.speed("nested", &f.nested, ratio);
    t.speed("condvar", &f.condvar, ratio);
    t.add("occasional", &f.occasional, P99Visit, AtMost(0.5));
}

fn sustained(t: &mut Table, f: &Families) {
    let family = "busy, over 400 ms";
    t.add(family, &f.sustained, JainDifference, AtLeast(-0.05));
    t.add(family, &f.sustained, LongestVisit, AtMost(2.0))
        .or_within = Some(Duration::from_millis(10));
}

fn writer(t: &mut Table, f: &Families) {
    t.add("writer", &f.writer, Writes, AtLeast(0.5));
    t.add("writer", &f.writer, P90Wait, AtMost(1.0)).or_within = Some(Duration::from_millis(5));
    t.add("writer", &f.writer, StarvedThreads, AtMost(0.0)).peer = None;
}

/// The targets so far, and the lock that further ones are for.
struct Table {
    targets: Vec<Target>,
    group: &'static str,
    lock: &'static str,
    peer: &'static str,
}

impl Table {
    fn begin(&mut self, group: &'static str, lock: &'static str, peer: &'static str) {
        (self.group, self.lock, self.peer) = (group, lock, peer);
    }

    fn add(
        &mut self,
        family: &'static str,
        spots: &[Spot],
        measure: Measure,
        bound: Bound,
    ) -> &mut Target {
        self.targets.push_mut(Target {
            lock: self.lock,
            group: self.group,
            family,
            // A drawn point may be one of the fixed ones.
            spots: without_repeats(spots.iter().cloned(), |a, b| a.load == b.load),
            measure,
            bound,
            or_within: None,
            peer: Some(self.peer),
        })
    }

    fn speed(&mut self, family: &'static str, spots: &[Spot], ratio: f64) -> &mut Target {
        self.add(family, spots, Throughput, AtLeast(ratio))
    }

    fn size(&mut self, bytes: f64) {
        self.add("size", &[], Bytes, AtMost(bytes)).peer = None;
    }
}
