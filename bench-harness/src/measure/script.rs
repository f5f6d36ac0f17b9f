//! Threads whose turn is more than one plain acquisition.
//!
//! A script reaches the lock through a pointer, at the same cost for every
//! lock, so its loop is compiled only once.

use std::hint::black_box;
use std::time::Instant;

use super::guarded::Step;
use super::role::Role;
use super::shift::{Shift, Tally};
use super::stopwatch::Stopwatch;
use super::work::Work;
use super::workload::Access;

/// One thread's means of holding a lock.
pub(crate) trait Hand {
    fn hold(&mut self, access: Access, section: &mut dyn FnMut());

    /// Runs `section` under the first lock, which it takes with a timeout.
    fn hold_timed(&mut self, section: &mut dyn FnMut());

    /// Runs `section` under each lock in turn, always holding at least one.
    fn hand_over_hand(&mut self, section: &mut dyn FnMut());

    /// Holds the first lock, and does what `look` says until that is not a wait.
    fn monitor(&mut self, look: &mut dyn FnMut() -> Step);

    fn tally(&self) -> Tally;
}

/// Two, so that a thread can hold two locks.
pub(crate) type Hands<'a> = [Box<dyn Hand + 'a>; 2];

pub(crate) trait Script: Send {
    /// The role of a thread that is unlike the others. It is left out of their
    /// fairness, and timed while they run at full speed.
    fn guest_role(&self) -> Option<Role> {
        None
    }

    /// Passes the time between turns.
    fn rest(&mut self, effort: &mut Effort) {
        effort.outside();
    }

    /// Makes one visit.
    fn turn(&mut self, hands: &mut Hands<'_>, effort: &mut Effort);

    /// Lets go of any thread that would wait for this one's next turn.
    fn finish(&mut self, _hands: &mut Hands<'_>) {}
}

/// The computation of a script, which also notes when a turn first got a lock.
pub(crate) struct Effort {
    inside: Work,
    outside: Work,
    churned: u64,
    timed: bool,
    entered: Option<Instant>,
}

impl Effort {
    pub(crate) fn outside(&mut self) {
        self.outside.run(&mut self.churned);
    }

    pub(crate) fn inside(&mut self) {
        self.inside_for(self.inside);
    }

    pub(crate) fn inside_for(&mut self, work: Work) {
        if self.timed {
            self.entered.get_or_insert_with(Instant::now);
        }
        work.run(&mut self.churned);
    }
}

/// Runs `script` for one turn, and on until the beat changes.
pub(super) fn run(
    script: &mut dyn Script,
    hands: &mut Hands<'_>,
    shift: Shift<'_>,
    mut watch: Option<&mut Stopwatch>,
) {
    let mut effort = Effort {
        inside: shift.inside,
        outside: shift.outside,
        churned: 1,
        timed: watch.is_some(),
        entered: None,
    };
    loop {
        script.rest(&mut effort);
        let asked = effort.timed.then(Instant::now);
        script.turn(hands, &mut effort);
        if let (Some(watch), Some(asked), Some(entered)) =
            (&mut watch, asked, effort.entered.take())
        {
            watch.end_visit(false, asked, entered, &shift);
        }
        if shift.is_over() {
            break;
        }
    }
    black_box(effort.churned);
}
