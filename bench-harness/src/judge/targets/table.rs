//! What each of this project's locks is meant to achieve.

use super::score::Bound::{self, AtLeast, AtMost};
use super::score::Measure::{self, Bytes, Evenness, ExtraBytes, LongestWait, Throughput};
use super::score::{Load, Target};

const FAIR: [&str; 4] = ["fairlock", "ticket", "mcs", "clh"];
const BOUNDED: [&str; 4] = [
    "fairlock-bounded",
    "ticket-bounded",
    "mcs-bounded",
    "clh-bounded",
];

/// Each fair lock, its spinning form, the peer of both, and their targets.
const SPINNING: [(&str, &str, &str, f64, f64); 4] = [
    ("fairlock", "fairlock-spin", "spin", 0.54, 0.64),
    ("ticket", "ticket-spin", "spin-ticket", 0.85, 0.95),
    ("mcs", "mcs-spin", "mcslock", 0.9, 1.0),
    ("clh", "clh-spin", "clhlock", 0.9, 1.0),
];

const MUTEX: &str = "parking_lot";
const RWLOCK: &str = "parking_lot-rw";

const ALONE: Load = load("uncontended", 1);
const ALONE_READING: Load = load("uncontended-read", 1);
const BUSY_2: Load = load("contended", 2);
const BUSY_8: Load = load("oversubscribed", 8);
const BUSY_64: Load = load("oversubscribed", 64);
const HOGS: Load = load("hogs", 8);

const fn load(workload: &'static str, threads: usize) -> Load {
    Load { workload, threads }
}

pub(crate) fn all() -> Vec<Target> {
    let mut targets = Vec::new();
    for lock in FAIR {
        targets.extend([
            speed(lock, ALONE, 0.9, MUTEX).headline(),
            speed(lock, BUSY_8, 0.4, MUTEX).headline(),
            speed(lock, BUSY_64, 1.0, "parking_lot-fair"),
            wait(lock, 0.1).headline(),
            target(lock, Some(HOGS), Evenness, AtLeast(0.9), None),
        ]);
    }
    for (sleeping, spinning, peer, sleeping_ratio, spinning_ratio) in SPINNING {
        targets.push(speed(sleeping, BUSY_2, sleeping_ratio, peer));
        targets.push(speed(spinning, BUSY_2, spinning_ratio, peer));
    }
    for lock in BOUNDED {
        targets.extend([
            speed(lock, ALONE, 0.95, MUTEX),
            speed(lock, BUSY_2, 0.9, MUTEX),
            Target {
                headline: lock == "ticket-bounded",
                ..speed(lock, BUSY_8, 0.9, MUTEX)
            },
            speed(lock, BUSY_64, 0.9, MUTEX),
            wait(lock, 0.2),
        ]);
    }
    targets.extend(biased());
    targets.extend(sizes());

    // Gathers the targets of each load. The sort is stable, so the sweeps and
    // sizes stay as they are written.
    let order = [ALONE, ALONE_READING, BUSY_2, BUSY_8, BUSY_64, HOGS];
    let rank = |target: &Target| order.iter().position(|&load| target.load == Some(load));
    targets.sort_by_key(|target| rank(target).unwrap_or(order.len()));
    targets
}

fn biased() -> [Target; 20] {
    let pair = |workload| load(workload, 2);
    [
        speed("biased", ALONE, 4.0, MUTEX).headline(),
        speed("biased", BUSY_2, 0.8, MUTEX),
        speed("biased", BUSY_8, 0.8, MUTEX),
        speed("biased", BUSY_64, 0.8, MUTEX),
        speed("biased", pair("dominance:50"), 0.8, MUTEX).headline(),
        speed("biased", pair("dominance:90"), 0.8, MUTEX),
        speed("biased", pair("dominance:99"), 0.8, MUTEX),
        speed("biased", pair("dominance:99.9"), 0.8, MUTEX),
        speed("biased", pair("dominance:99.99"), 1.2, MUTEX).headline(),
        speed("biased-rw", ALONE, 3.0, RWLOCK),
        speed("biased-rw", ALONE_READING, 3.0, RWLOCK).headline(),
        speed("biased-rw", pair("dominance-rw:50"), 0.8, RWLOCK),
        speed("biased-rw", pair("dominance-rw:90"), 0.8, RWLOCK),
        speed("biased-rw", pair("dominance-rw:99"), 0.8, RWLOCK),
        speed("biased-rw", pair("dominance-rw:99.99"), 1.2, RWLOCK),
        speed("read-biased", pair("read-mostly:50"), 0.8, RWLOCK),
        speed("read-biased", pair("read-mostly:95"), 0.8, RWLOCK),
        speed("read-biased", pair("read-mostly:99.99"), 2.0, RWLOCK),
        speed("read-biased", pair("read-mostly:100"), 4.0, RWLOCK).headline(),
        speed("read-biased", pair("read-mostly:100"), 1.2, "sharded"),
    ]
}

fn sizes() -> impl Iterator<Item = Target> {
    let limits = [
        ("fairlock", 8.0),
        ("ticket", 8.0),
        ("mcs", 16.0),
        ("clh", 16.0),
        ("biased", 32.0),
        ("biased-rw", 48.0),
        ("read-biased", 48.0),
        ("flexible-rw", 48.0),
    ];
    let size = |(lock, bytes)| target(lock, None, Bytes, AtMost(bytes), None);
    let extra = |(lock, inner)| target(lock, None, ExtraBytes, AtMost(8.0), Some(inner));
    limits
        .into_iter()
        .map(size)
        .chain(BOUNDED.into_iter().zip(FAIR).map(extra))
}

fn speed(lock: &'static str, load: Load, ratio: f64, peer: &'static str) -> Target {
    target(lock, Some(load), Throughput, AtLeast(ratio), Some(peer))
}

fn wait(lock: &'static str, ratio: f64) -> Target {
    target(lock, Some(HOGS), LongestWait, AtMost(ratio), Some(MUTEX))
}

fn target(
    lock: &'static str,
    load: Option<Load>,
    measure: Measure,
    bound: Bound,
    peer: Option<&'static str>,
) -> Target {
    Target {
        lock,
        load,
        measure,
        bound,
        peer,
        headline: false,
    }
}

impl Target {
    fn headline(self) -> Self {
        Self {
            headline: true,
            ..self
        }
    }
}
