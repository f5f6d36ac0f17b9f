//! The points at which each family of loads is measured: its corners, and some
//! that are drawn at random so that no lock can be tuned to the list.
//!
//! A point with all of its locks costs 5 to 35 seconds. Their number and the
//! length of their rounds keep a whole run to about nine minutes.

use std::time::Duration;

use super::score::Load;
use super::target::Spot;
use crate::time::spell;

const BRIEF: Duration = Duration::from_millis(70);
/// For a 99th percentile of visits that are a millisecond apart, and for hogs.
const MEDIUM: Duration = Duration::from_millis(150);
/// For a writer that may wait for 64 time slices.
const LONG: Duration = Duration::from_millis(300);
/// Part of the definition of the targets for fairness.
const SUSTAINED: Duration = Duration::from_millis(400);

pub(super) struct Families {
    /// With two threads, and some work.
    pub(super) pairs: Vec<Spot>,
    /// With more threads, or beside some that only compute.
    pub(super) crowds: Vec<Spot>,
    /// With 20 ns inside and outside.
    pub(super) short: Vec<Spot>,
    pub(super) no_work: Vec<Spot>,
    pub(super) throng: Vec<Spot>,
    /// Those of the busy points that run for 400 ms.
    pub(super) sustained: Vec<Spot>,
    /// Busy points that are made of timed calls, with work and without.
    pub(super) timed: Vec<Spot>,
    pub(super) timed_no_work: Vec<Spot>,
    pub(super) nested: Vec<Spot>,
    pub(super) condvar: Vec<Spot>,
    pub(super) occasional: Vec<Spot>,
    pub(super) hogs: Vec<Spot>,
    /// From 50 to 99.9% of accesses to the thread's own lock.
    pub(super) own: Vec<Spot>,
    pub(super) own_rw: Vec<Spot>,
    pub(super) writer: Vec<Spot>,
    pub(super) pool: Vec<Spot>,
    pub(super) sleeping: Vec<Spot>,
    pub(super) herd: Vec<Spot>,
    pub(super) nice: Vec<Spot>,
}

impl Families {
    #[rustfmt::skip]
    pub(super) fn new(seed: u64) -> Self {
        let mut draw = Draw(fastrand::Rng::with_seed(seed));
        let sustained = vec![
            spot("oversubscribed", 64).lasting(SUSTAINED),
            spot(draw.busy("busy"), draw.between(3, 63)).lasting(SUSTAINED),
        ];
        let own = format!("{:.1}", 100.0 - draw.between(2, 490) as f64 / 10.0);
        let owning = |workload: &str| {
            let shares = ["50", "90", "99", "99.9", own.trim_end_matches(".0")];
            shares.map(|share| spot(format!("{workload}:{share}"), 2)).to_vec()
        };
        let occasional = format!("occasional:{}/{}", draw.pick([1, 10]), spell(draw.time(200, 50_000)));
        Self {
            pairs: vec![
                pair([2_000, 200].map(Duration::from_nanos)),
                pair([30, 0].map(Duration::from_micros)),
                pair([100, 10].map(Duration::from_micros)),
                pair(draw.work()),
            ],
            crowds: vec![
                spot("busy:200ns/2us", 4),
                spot("busy:2us/0", 8),
                spot("busy:20us/10us", 32),
                spot(draw.busy("busy"), draw.between(3, 64)),
                spot("busy-compute:200ns/200ns", 8),
                spot(draw.busy("busy-compute"), draw.between(2, 64)),
                sustained[1].clone(),
            ],
            short: vec![spot("contended", 2), spot("oversubscribed", 8), sustained[0].clone()],
            no_work: vec![spot("busy:0/0", 2), spot("busy:0/0", 8)],
            throng: vec![spot("oversubscribed", 400).lasting(LONG)],
            sustained,
            nested: vec![
                spot("nested:transfer", 8),
                spot("nested:either", 32),
                spot("nested:hand-over-hand", 2),
                spot("nested:hand-over-hand", 8),
                spot(draw.pick(["nested:transfer", "nested:either", "nested:hand-over-hand"]), draw.between(2, 32)),
            ],
            condvar: vec![
                spot("condvar:queue", 2),
                spot("condvar:queue", 16),
                spot("condvar:barrier", 4),
                spot("condvar:barrier", 32),
                spot(draw.pick(["condvar:queue", "condvar:barrier"]), draw.between(2, 32)),
            ],
            occasional: [
                spot("occasional:1/200ns", 2),
                spot("occasional:10/200ns", 3),
                spot("occasional:10/200ns", 7),
                spot("occasional:1/50us", 7),
                spot("occasional:10/50us", 2),
                spot(occasional, 1 + draw.between(1, 6)),
            ].map(|spot| spot.lasting(MEDIUM)).to_vec(),
            hogs: vec![spot("hogs", 8).lasting(MEDIUM)],
            own: owning("dominance"),
            own_rw: owning("dominance-rw"),
            writer: vec![
                writer(Duration::from_micros(20), 1, 4),
                writer(Duration::from_micros(100), 0, 16),
                writer(Duration::from_millis(2), 0, 4),
                writer(Duration::from_millis(2), 1, 64),
                writer(draw.time(20_000, 2_000_000), draw.pick([0, 1]), draw.between(4, 64)),
            ],
            timed: vec![
                spot("busy-timed:20ns/20ns", 2),
                spot("busy-timed:20ns/20ns", 8),
                spot(draw.busy("busy-timed"), draw.between(3, 64)),
            ],
            timed_no_work: vec![spot("busy-timed:0/0", 8)],
            pool: [
                spot("pool:200us", 2),
                spot("pool:200us", 9),
                spot("pool:5ms", 2),
                spot("pool:5ms", 9),
                spot(format!("pool:{}", spell(draw.time(200_000, 5_000_000))), draw.between(3, 17)),
            ].map(|spot| spot.lasting(LONG)).to_vec(),
            sleeping: vec![
                spot("sleeping:200us", 2),
                spot("sleeping:200us", 4),
                spot("sleeping:200us", 200),
                spot("sleeping:10ms", 2).lasting(MEDIUM),
                spot("sleeping:10ms", 200).costly(),
                spot(format!("sleeping:{}", spell(draw.time(200_000, 10_000_000))), draw.between(3, 32)).costly(),
            ],
            herd: [1_000, 10_000, draw.between(10, 50) * 100]
                .map(|waiters| spot(format!("herd:{waiters}"), 1).costly()).to_vec(),
            nice: ["nice:300us/0", "nice:300us/30us", "nice:2us/200ns"]
                .map(|workload| spot(workload, 2).lasting(LONG)).to_vec(),
        }
    }
}

pub(super) fn spot(workload: impl Into<String>, threads: usize) -> Spot {
    Spot {
        load: Load {
            workload: workload.into(),
            threads,
        },
        duration: BRIEF,
        hold: Duration::ZERO,
        costly: false,
    }
}

fn pair(work: [Duration; 2]) -> Spot {
    Spot {
        hold: work[0],
        ..spot(working("busy", work), 2)
    }
}

fn working(workload: &str, [inside, outside]: [Duration; 2]) -> String {
    format!("{workload}:{}/{}", spell(inside), spell(outside))
}

fn writer(hold: Duration, sleep_millis: u64, readers: usize) -> Spot {
    let sleep = Duration::from_millis(sleep_millis);
    let workload = format!("writer:{}/{}", spell(hold), spell(sleep));
    Spot {
        hold,
        ..spot(workload, readers + 1).lasting(LONG)
    }
}

impl Spot {
    fn lasting(self, duration: Duration) -> Self {
        Self { duration, ..self }
    }

    fn costly(self) -> Self {
        Self {
            costly: true,
            ..self
        }
    }
}

struct Draw(fastrand::Rng);

impl Draw {
    fn pick<T: Copy, const N: usize>(&mut self, choices: [T; N]) -> T {
        choices[self.0.u32(..N as u32) as usize]
    }

    /// Each doubling is as likely as any other.
    fn between(&mut self, low: usize, high: usize) -> usize {
        (low as f64 * (high as f64 / low as f64).powf(self.0.f64())).round() as usize
    }

    /// Between two numbers of nanoseconds, to two digits.
    fn time(&mut self, low: usize, high: usize) -> Duration {
        let nanos = self.between(low, high) as u64;
        Duration::from_nanos(nanos - nanos % 10_u64.pow(nanos.ilog10() - 1))
    }

    /// Inside the lock, and outside.
    fn work(&mut self) -> [Duration; 2] {
        let (inside, outside) = (self.time(20, 100_000), self.time(20, 10_000));
        [
            inside,
            self.pick([Duration::ZERO, outside, outside, outside]),
        ]
    }

    fn busy(&mut self, workload: &str) -> String {
        working(workload, self.work())
    }
}
