//! Which cores hold each cache line, and how long a miss takes.
//!
//! 1. Any number of cores may hold a line to read it, or one to write it.
//! 2. A line serves one miss at a time, in order of arrival. Those who must give it up keep it for
//!    the first half of the transfer, while the request is on its way to them.
//! 3. A miss is remote if a reader finds no copy in its own node, or a writer finds one in another.
//!    Half of the extra cost passes before it arrives, so that nearer cores can overtake it.
//! 4. On a migratory machine, a reader takes the line from a holder that has written it, as a
//!    writer would. It shares the line with a holder that has only read it.
//!
//! Caches never fill, and a line that nobody has used comes from the core's own node.

use super::agenda::{Agenda, Event};
use crate::machine::Machine;
use crate::time::Time;
use rustc_hash::FxHashMap;
use std::collections::VecDeque;

const LINE_BYTES: usize = 64;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Access {
    Read,
    Write,
}

#[derive(Clone, Copy)]
pub(super) struct Miss {
    pub(super) core: usize,
    pub(super) access: Access,
    /// Whether it is for the core's store buffer rather than its thread.
    pub(super) buffered: bool,
}

#[derive(Default)]
struct Line {
    holders: u128,
    writable: bool,
    /// Whether the next reader takes it from its holder, by rule 4.
    migrates: bool,
    /// The miss being served, and when the line leaves its holders.
    serving: Option<(Miss, Time)>,
    waiting: VecDeque<Miss>,
    travelling: VecDeque<Miss>,
}

impl Line {
    /// Whether serving `miss` leaves the present holders without a copy.
    #[inline]
    fn is_taken_by(&self, miss: Miss) -> bool {
        miss.access == Access::Write || self.migrates
    }
}

pub(super) struct Caches {
    numbers: FxHashMap<usize, u32>,
    lines: Vec<Line>,
    /// For each core, the cores of its node.
    neighbours: Vec<u128>,
    transfer: Time,
    /// Half of what a remote transfer costs beyond a local one.
    crossing: Time,
    migratory: bool,
    pub(super) transfers: u64,
    pub(super) remote_transfers: u64,
}

impl Caches {
    pub(super) fn new(machine: &Machine, cores: usize) -> Self {
        let node = |core| core / machine.cores_per_node;
        let neighbours = |core| {
            let near = (0..cores).filter(|&other| node(other) == node(core));
            near.map(|other| 1 << other).sum::<u128>()
        };
        Self {
            numbers: FxHashMap::default(),
            lines: Vec::new(),
            neighbours: (0..cores).map(neighbours).collect(),
            transfer: machine.costs.transfer,
            crossing: (machine.costs.remote_transfer - machine.costs.transfer) / 2,
            migratory: machine.migratory,
            transfers: 0,
            remote_transfers: 0,
        }
    }

    /// The least time from one core's miss until another loses the line.
    pub(super) fn notice(&self) -> Time {
        self.transfer / 2
    }

    #[inline]
    pub(super) fn line_at(&mut self, address: usize) -> u32 {
        *self.numbers.entry(address / LINE_BYTES).or_insert_with(|| {
            self.lines.push(Line::default());
            self.lines.len() as u32 - 1
        })
    }

    #[inline]
    pub(super) fn hits(&self, core: usize, line: u32, access: Access, now: Time) -> bool {
        let line = &self.lines[line as usize];
        let has_left = |(miss, leaves): (Miss, Time)| {
            now >= leaves && (line.is_taken_by(miss) || access == Access::Write)
        };
        line.holders >> core & 1 == 1
            && (access == Access::Read || line.writable)
            && !line.serving.is_some_and(has_left)
    }

    /// Notes that the holder of `line` has written it.
    #[inline]
    pub(super) fn written(&mut self, line: u32) {
        self.lines[line as usize].migrates = self.migratory;
    }

    fn is_remote(&self, line: u32, miss: Miss) -> bool {
        let (holders, near) = (
            self.lines[line as usize].holders,
            self.neighbours[miss.core],
        );
        holders & !near != 0 && (miss.access == Access::Write || holders & near == 0)
    }

    pub(super) fn request(&mut self, line: u32, miss: Miss, now: Time, agenda: &mut Agenda) {
        if self.is_remote(line, miss) {
            self.lines[line as usize].travelling.push_back(miss);
            agenda.add(now + self.crossing, Event::Arrive { line });
        } else {
            self.lines[line as usize].waiting.push_back(miss);
            self.serve_next(line, now, agenda);
        }
    }

    pub(super) fn arrive(&mut self, number: u32, now: Time, agenda: &mut Agenda) {
        let line = &mut self.lines[number as usize];
        line.waiting.extend(line.travelling.pop_front());
        self.serve_next(number, now, agenda);
    }

    /// Completes the miss that the line was serving, and returns it.
    pub(super) fn served(&mut self, number: u32, now: Time, agenda: &mut Agenda) -> Miss {
        let line = &mut self.lines[number as usize];
        let (miss, _) = line.serving.take().expect("the line was serving");
        if line.is_taken_by(miss) {
            line.holders = 0;
        }
        line.migrates = false;
        line.writable = line.holders == 0;
        line.holders |= 1 << miss.core;
        self.serve_next(number, now, agenda);
        miss
    }

    fn serve_next(&mut self, number: u32, now: Time, agenda: &mut Agenda) {
        let line = &mut self.lines[number as usize];
        if line.serving.is_none()
            && let Some(miss) = line.waiting.pop_front()
        {
            let remote = self.is_remote(number, miss);
            self.transfers += 1;
            self.remote_transfers += u64::from(remote);
            self.lines[number as usize].serving = Some((miss, now + self.notice()));
            let cost = self.transfer + self.crossing * u64::from(remote);
            agenda.add(now + cost, Event::Served { line: number });
        }
    }
}
