//! What each of this project's locks is meant to achieve.

use std::time::Duration;

use super::families::{Families, spot};
use super::score::Bound::{self, AtLeast, AtMost};
use super::score::Measure::{
    self, Bytes, CondvarBytes, CpuTime, JainDifference, LeastOverMost, LongestVisit, LongestWait,
    P90Wait, P99Visit, ServiceTime, StarvedThreads, Throughput, Writes,
};
use super::target::{Spot, Target, spared};
use crate::distinct::without_repeats;
use crate::locks::TWINS;

/// parking_lot 0.13, and then 0.12. Waits are held against both.
const MUTEXES: &[&str] = &["parking_lot", "parking_lot-0.12"];
const RWLOCKS: &[&str] = &["parking_lot-rw", "parking_lot-0.12-rw"];

/// One ordering algorithm in its two forms.
struct Algorithm {
    fair: &'static str,
    spin: &'static str,
    /// The fair form's ratio with no contention.
    alone: f64,
    /// Another crate's spinlock, and the spinning form's ratio to it.
    rival: (&'static str, f64),
    bytes: f64,
}

#[rustfmt::skip]
const ALGORITHMS: [Algorithm; 4] = [
    Algorithm { fair: "fairlock", spin: "fairlock-spin", alone: 1.0, rival: ("spin-ticket", 0.85), bytes: 8.0 },
    Algorithm { fair: "ticket", spin: "ticket-spin", alone: 1.9, rival: ("spin-ticket", 0.95), bytes: 8.0 },
    Algorithm { fair: "mcs", spin: "mcs-spin", alone: 1.9, rival: ("mcslock", 1.0), bytes: 16.0 },
    Algorithm { fair: "clh", spin: "clh-spin", alone: 1.9, rival: ("clhlock", 1.0), bytes: 16.0 },
];

/// Every target, with the points that `seed` draws.
pub(crate) fn all(seed: u64) -> Vec<Target> {
    let families = &Families::new(seed);
    let mut table = Table {
        targets: Vec::new(),
        group: "",
        lock: "",
        peers: Vec::new(),
    };
    for lock in ["bounded"].into_iter().chain(TWINS) {
        bounded(&mut table, families, lock);
    }
    for add in [fair, spinning] {
        ALGORITHMS
            .iter()
            .for_each(|algorithm| add(&mut table, families, algorithm));
    }
    biased(&mut table, families);
    rwlocks(&mut table, families);
    table.targets
}

fn bounded(t: &mut Table, f: &Families, lock: &'static str) {
    t.begin("bounded locks", lock, MUTEXES);
    t.speed("uncontended", &[spot("uncontended", 1)], 1.9);
    like_parking_lot(t, f, 0.85);
    t.speed("busy, 400 threads", &f.throng, 0.85);
    t.wait("hogs", &f.hogs, LongestVisit, 0.2, None);
    sustained(t, f);

    t.add("pool", &f.pool, LongestVisit, AtMost(1.5))
        .against(MUTEXES[1]);
    sleeping(t, f, 1.5);
    // As without them, but for the noise.
    t.speed("blocked", &[spot("blocked:1000", 1)], 0.9)
        .against(&spared(lock));
    if cfg!(target_os = "linux") {
        t.add("nice", &f.nice, LongestWait, AtMost(2e6)).peer = None;
    }
    t.size(4.0);
    t.add("size", &[], CondvarBytes, AtMost(8.0)).peer = None;
}

#[rustfmt::skip]
fn fair(t: &mut Table, f: &Families, algorithm: &Algorithm) {
    let mut pairs = [&f.no_work[..], &f.short, &f.pairs].concat();
    pairs.retain(|spot| spot.load.threads == 2 && spot.hold <= Duration::from_micros(30));
    let corners = [&f.no_work[..], &f.timed_no_work, &f.throng].concat();

    t.begin("fair locks", algorithm.fair, MUTEXES);
    t.speed("uncontended", &[spot("uncontended", 1)], algorithm.alone);
    t.speed("busy", &[&f.short[..], &f.pairs, &f.crowds].concat(), 0.3);
    t.speed("busy, by timed calls", &f.timed, 0.3);
    t.speed("busy, no work or 400 threads", &corners, 0.1);
    t.speed("busy, 2 threads, against spinning", &pairs, 0.85).against(algorithm.spin);
    t.speed("nested", &f.nested, 0.3);
    t.speed("condvar", &f.condvar, 0.5);
    t.wait("occasional", &f.occasional, P99Visit, 1.0, None);
    t.wait("hogs", &f.hogs, LongestVisit, 0.1, None);
    t.add("hogs", &f.hogs, LeastOverMost, AtLeast(0.9)).peer = None;
    sustained(t, f);
    sleeping(t, f, 2.0);
    t.size(algorithm.bytes);
}

fn spinning(t: &mut Table, _: &Families, algorithm: &Algorithm) {
    let (rival, ratio) = algorithm.rival;
    t.begin("spinning locks", algorithm.spin, &[rival]);
    t.speed(
        "busy, 2 threads, against other crates",
        &[spot("contended", 2)],
        ratio,
    );
}

fn biased(t: &mut Table, f: &Families) {
    let alone = [spot("uncontended", 1)];

    t.begin("biased mutex", "biased", MUTEXES);
    t.speed("uncontended", &alone, 3.0);
    t.speed("uncontended, against bounded", &alone, 1.3)
        .against("bounded");
    t.speed("own 99.99%", &[spot("dominance:99.99", 2)], 1.5);
    t.speed("own 50 to 99.9%", &f.own, 0.8);
    like_parking_lot(t, f, 0.8);
    sustained(t, f);
    t.size(24.0);
}

#[rustfmt::skip]
fn rwlocks(t: &mut Table, f: &Families) {
    let reads = |share: &str| spot(format!("read-mostly:{share}"), 2);

    t.begin("bounded rwlock", "bounded-rw", RWLOCKS);
    writer(t, f);
    t.size(8.0);

    t.begin("biased rwlock", "biased-rw", RWLOCKS);
    t.speed("uncontended", &[spot("uncontended", 1), spot("uncontended-read", 1)], 3.0);
    t.speed("own 99.99%", &[spot("dominance-rw:99.99", 2)], 1.5);
    t.speed("own 50 to 99.9%", &f.own_rw, 0.8);
    writer(t, f);
    t.size(48.0);

    t.begin("read-biased rwlock", "read-biased", RWLOCKS);
    t.speed("reads 100%, against sharding", &[reads("100")], 1.7).against("sharded");
    t.speed("reads 99.99%, against sharding", &[reads("99.99")], 1.2).against("sharded");
    t.speed("reads 95 and 50%", &[reads("95"), reads("50")], 0.8);
    writer(t, f);
    t.size(48.0);

    t.begin("flexible rwlock", "flexible-rw", RWLOCKS);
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
    t.wait("occasional", &f.occasional, P99Visit, 0.5, None);
}

fn sustained(t: &mut Table, f: &Families) {
    let (family, enough) = ("busy, over 400 ms", Duration::from_millis(10));
    t.add(family, &f.sustained, JainDifference, AtLeast(-0.05));
    t.wait(family, &f.sustained, LongestVisit, 2.0, Some(enough));
}

/// Where waiters have to sleep.
fn sleeping(t: &mut Table, f: &Families, cpu_time: f64) {
    t.add("sleeping", &f.sleeping, CpuTime, AtMost(cpu_time));
    t.add("herd", &f.herd, ServiceTime, AtMost(2.0));
}

fn writer(t: &mut Table, f: &Families) {
    let enough = Duration::from_millis(5);
    t.add("writer", &f.writer, Writes, AtLeast(0.5));
    t.wait("writer", &f.writer, P90Wait, 1.0, Some(enough));
    t.add("writer", &f.writer, StarvedThreads, AtMost(0.0)).peer = None;
}

/// The targets so far, and the lock that further ones are for.
struct Table {
    targets: Vec<Target>,
    group: &'static str,
    lock: &'static str,
    peers: Vec<&'static str>,
}

impl Table {
    fn begin(&mut self, group: &'static str, lock: &'static str, peers: &[&'static str]) {
        (self.group, self.lock, self.peers) = (group, lock, peers.to_vec());
    }

    /// A target against the first peer.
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
            peer: Some(self.peers[0].to_owned()),
        })
    }

    fn speed(&mut self, family: &'static str, spots: &[Spot], ratio: f64) -> &mut Target {
        self.add(family, spots, Throughput, AtLeast(ratio))
    }

    /// A target against each peer.
    fn wait(
        &mut self,
        family: &'static str,
        spots: &[Spot],
        measure: Measure,
        ratio: f64,
        or_within: Option<Duration>,
    ) {
        for peer in self.peers.clone() {
            let target = self.add(family, spots, measure, AtMost(ratio));
            target.or_within = or_within;
            target.against(peer);
        }
    }

    fn size(&mut self, bytes: f64) {
        self.add("size", &[], Bytes, AtMost(bytes)).peer = None;
    }
}

impl Target {
    fn against(&mut self, peer: &str) {
        self.peer = Some(peer.to_owned());
    }
}
