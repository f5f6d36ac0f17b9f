//! The locks of one round, behind traits that keep everything else free of
//! their type.

use std::sync::Arc;

use crossbeam_utils::CachePadded;

use super::guarded::{Condition, Guarded, Monitor, Step, Timed, hand_over_hand, hold_timed};
use super::lock::Lock;
use super::loops::task_loop;
use super::program::Task;
use super::script::Hand;
use super::shift::{Shift, Tally};
use super::slot::Slot;
use super::stopwatch::Stopwatch;
use super::workload::Access;

/// Something that a workload may need and a lock may lack.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ability {
    HandOverHand,
    Timeouts,
    Condvar,
}

/// Makes locks of one type.
pub(crate) trait Maker: Send + Sync {
    fn has(&self, ability: Ability) -> bool;

    fn condvar_size(&self) -> Option<usize>;

    fn build(&self, locks: usize) -> Arc<dyn Rig>;
}

pub(crate) trait Rig: Send + Sync {
    /// Runs `task` for one acquisition, and on until the beat or its home changes.
    fn run(&self, task: &mut dyn Task, shift: Shift<'_>) -> Tally;

    /// Like `run`, and times each visit.
    fn run_timed(&self, task: &mut dyn Task, shift: Shift<'_>, watch: &mut Stopwatch) -> Tally;

    fn hand(&self) -> Box<dyn Hand + '_>;

    fn as_dominant(&self, lock: usize, body: &mut dyn FnMut());

    /// How many writes left their mark in the guarded counters.
    fn writes(&self) -> u64;
}

/// Picks the loop that suits a task, and runs it.
type Dispatch<L> = fn(&[Slot<L>], &mut dyn Task, Shift<'_>) -> Tally;
type Walk<L> = fn(&[Slot<L>], &mut dyn FnMut());
type Hold<L> = fn(&Slot<L>, &mut dyn FnMut());
type NewMonitor<L> = fn() -> Box<dyn Monitor<L>>;

/// The code that has been compiled for the lock `L`.
pub(crate) struct Blueprint<L> {
    run: Dispatch<L>,
    walk: Option<Walk<L>>,
    timed: Option<Hold<L>>,
    monitor: Option<NewMonitor<L>>,
    condvar_size: Option<usize>,
}

impl<L: Lock> Blueprint<L> {
    pub(crate) fn new(run: Dispatch<L>) -> Self {
        Self {
            run,
            walk: None,
            timed: None,
            monitor: None,
            condvar_size: None,
        }
    }
}

impl<L: Guarded> Blueprint<L> {
    pub(crate) fn with_guards(self) -> Self {
        Self {
            walk: Some(hand_over_hand),
            ..self
        }
    }

    pub(crate) fn with_timeouts(self) -> Self
    where
        L: Timed,
    {
        Self {
            timed: Some(hold_timed),
            ..self
        }
    }

    pub(crate) fn with_condvar<C: Condition<L>>(self) -> Self {
        Self {
            monitor: Some(|| Box::new([C::new(), C::new()])),
            condvar_size: Some(size_of::<C>()),
            ..self
        }
    }
}

impl<L: Lock> Maker for Blueprint<L> {
    fn has(&self, ability: Ability) -> bool {
        match ability {
            Ability::HandOverHand => self.walk.is_some(),
            Ability::Timeouts => self.timed.is_some(),
            Ability::Condvar => self.monitor.is_some(),
        }
    }

    fn condvar_size(&self) -> Option<usize> {
        self.condvar_size
    }

    fn build(&self, locks: usize) -> Arc<dyn Rig> {
        Arc::new(Slots {
            slots: (0..locks).map(|_| Slot::new()).collect(),
            run: self.run,
            walk: self.walk,
            timed: self.timed,
            monitor: self.monitor.map(|create| create()),
        })
    }
}

struct Slots<L> {
    slots: Box<[Slot<L>]>,
    run: Dispatch<L>,
    walk: Option<Walk<L>>,
    timed: Option<Hold<L>>,
    monitor: Option<Box<dyn Monitor<L>>>,
}

impl<L: Lock> Rig for Slots<L> {
    fn run(&self, task: &mut dyn Task, shift: Shift<'_>) -> Tally {
        (self.run)(&self.slots, task, shift)
    }

    fn run_timed(&self, task: &mut dyn Task, shift: Shift<'_>, watch: &mut Stopwatch) -> Tally {
        task_loop(&self.slots, task, shift, watch)
    }

    fn hand(&self) -> Box<dyn Hand + '_> {
        Box::new(HandOn {
            rig: self,
            local: CachePadded::default(),
            tally: Tally::default(),
        })
    }

    fn as_dominant(&self, lock: usize, body: &mut dyn FnMut()) {
        self.slots[lock].lock.as_dominant(body);
    }

    fn writes(&self) -> u64 {
        self.slots.iter().map(Slot::writes).sum()
    }
}

struct HandOn<'a, L: Lock> {
    rig: &'a Slots<L>,
    /// Padded, because other threads write to a queue node.
    local: CachePadded<L::Local>,
    tally: Tally,
}

const ABLE: &str = "a plan gives a lock only the workloads that it has the abilities for";

impl<L: Lock> Hand for HandOn<'_, L> {
    fn hold(&mut self, access: Access, section: &mut dyn FnMut()) {
        let slot = &self.rig.slots[access.lock];
        slot.enter(access.shared, &mut self.local, &mut self.tally, section);
    }

    fn hold_timed(&mut self, section: &mut dyn FnMut()) {
        self.rig.timed.expect(ABLE)(&self.rig.slots[0], section);
        self.tally.writes += 1;
    }

    fn hand_over_hand(&mut self, section: &mut dyn FnMut()) {
        self.rig.walk.expect(ABLE)(&self.rig.slots, section);
        self.tally.writes += self.rig.slots.len() as u64;
    }

    fn monitor(&mut self, look: &mut dyn FnMut() -> Step) {
        let monitor = self.rig.monitor.as_ref().expect(ABLE);
        monitor.visit(&self.rig.slots[0], look);
        self.tally.writes += 1;
    }

    fn tally(&self) -> Tally {
        self.tally
    }
}
