//! Machines, which are data: a shape and a list of costs.

use crate::time::Time;
use serde::{Deserialize, Serialize};
use std::io;
use std::ops::Not;

/// A set of cores is one `u128`.
pub const MOST_CORES: usize = 128;

const BUILT_IN: [&str; 4] = [
    include_str!("../machines/server.json"),
    include_str!("../machines/vm.json"),
    include_str!("../machines/numa-q.json"),
    include_str!("../machines/xeon.json"),
];

/// A machine to simulate.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Machine {
    /// What `--machine` calls it.
    pub name: String,
    /// What it is, and where its costs come from.
    pub about: String,
    /// How many cores it has. A case that asks for more gets further nodes of the same kind.
    pub cores: usize,
    /// Cores fill one node after another.
    pub cores_per_node: usize,
    /// Whether reading a line that another core has written takes it from that core, so that a
    /// write after the read needs no second transfer. Otherwise the two share it.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub migratory: bool,
    /// Whether a core fetches several lines at once, and runs on while guarded data is on its way.
    /// Otherwise a load stops its thread, and stores fetch their lines one after another.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub overlapping_misses: bool,
    /// How long things take.
    #[serde(rename = "nanoseconds")]
    pub costs: Costs,
}

/// How long things take on a [`Machine`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Costs {
    /// A load or a store, with the line at hand.
    pub access: Time,
    /// A read-modify-write, with the line at hand.
    pub atomic: Time,
    /// A full fence, with no store to wait for.
    pub fence: Time,
    /// Fetching a line from within the node.
    pub transfer: Time,
    /// Fetching a line from another node.
    pub remote_transfer: Time,
    /// The pause instruction.
    pub pause: Time,
    /// Reading the clock.
    pub clock: Time,
    /// A yield, or any other system call that finds nothing to do.
    #[serde(rename = "yield")]
    pub yield_now: Time,
    /// Passing a core from one thread to another.
    pub switch: Time,
    /// The processor time that a thread spends on a sleep.
    pub sleep: Time,
    /// The waker's system call, if it starts an idle core.
    pub wake: Time,
    /// The same call, if the sleeper has to queue for a core.
    pub wake_busy: Time,
    /// From the start of the call until the sleeper runs on an idle core.
    pub wake_up: Time,
    /// How late a timer starts its wake-up.
    pub timer_slack: Time,
    /// The process barrier, for its caller, while other threads are running.
    pub barrier: Time,
    /// The process barrier, for each of those threads.
    pub barrier_interrupt: Time,
    /// From one of a busy core's timer interrupts to the next.
    pub tick_period: Time,
    /// One such interrupt.
    pub tick: Time,
    /// How long a thread may keep a core that another wants. It loses it at the next tick.
    pub slice: Time,
}

/// The text of a file, without the byte-order mark that some editors add and JSON does not allow.
/// The mark may say UTF-16, as it does where PowerShell wrote the file.
pub(crate) fn read_json(path: &str) -> io::Result<String> {
    match encoding_rs::UTF_8.decode(&std::fs::read(path)?) {
        (text, _, false) => Ok(text.into_owned()),
        _ => Err(io::Error::other("it is not UTF-8 or UTF-16 text")),
    }
}

impl Machine {
    /// The machines that come with the simulator.
    pub fn built_in() -> impl Iterator<Item = Self> {
        let parse = |json| Self::parse(json).expect("the built-in machines are valid");
        BUILT_IN.into_iter().map(parse)
    }

    /// The built-in machine of this name, or else the one in this file.
    pub fn find(name: &str) -> Result<Self, String> {
        let is_named = |machine: &Self| machine.name.eq_ignore_ascii_case(name.trim());
        if let Some(machine) = Self::built_in().find(is_named) {
            return Ok(machine);
        }
        let json = read_json(name).map_err(|error| {
            let names: Vec<_> = Self::built_in().map(|machine| machine.name).collect();
            let names = names.join(", ");
            format!("it is not one of {names}, and cannot be read as a file: {error}")
        })?;
        Self::parse(&json)
    }

    fn parse(json: &str) -> Result<Self, String> {
        let machine: Self =
            serde_json::from_str(json).map_err(|error| format!("not a machine: {error}"))?;
        machine.check().map(|()| machine)
    }

    /// Refuses a machine that makes no sense, or on which time could stand still.
    pub fn check(&self) -> Result<(), String> {
        let costs = &self.costs;
        for (name, count) in [
            ("cores", self.cores),
            ("cores_per_node", self.cores_per_node),
        ] {
            if !(1..=MOST_CORES).contains(&count) {
                return Err(format!("`{name}` must be from 1 to {MOST_CORES}"));
            }
        }
        let never_free = [
            ("access", costs.access),
            ("atomic", costs.atomic),
            ("transfer", costs.transfer),
            ("pause", costs.pause),
            ("clock", costs.clock),
            ("yield", costs.yield_now),
        ];
        if let Some((name, _)) = never_free.iter().find(|(_, cost)| *cost == Time::ZERO) {
            Err(format!("`{name}` must take some time"))
        } else if costs.remote_transfer < costs.transfer {
            Err("`remote_transfer` must be at least `transfer`".into())
        } else if costs.tick >= costs.tick_period {
            Err("`tick` must be shorter than `tick_period`".into())
        } else {
            Ok(())
        }
    }

    /// The same machine with wake-ups that take `wake_up`.
    pub fn waking_in(&self, wake_up: Time) -> Self {
        let mut machine = self.clone();
        machine.costs.wake_up = wake_up;
        machine
    }
}
