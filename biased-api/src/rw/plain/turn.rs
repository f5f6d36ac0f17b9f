//! When a turn begins, and when one that nobody takes up is over.

use super::line::Tally;
use super::lock::{PlainRwLock, Side};
use super::wake;
use lock_support::internal::{self, Bell, MODEL, standstill};
use std::time::{Duration, Instant};

/// How long a waiter lets others barge before it calls for a turn.
///
/// A turn leaves the lock idle for a wake-up of each waiter, so it grows with their number, which
/// keeps the share of such time constant. Readers wake side by side, and claimants one by one. With
/// 50 and 250 µs, 64 threads on two cores would lose up to a fifth of their throughput.
pub(super) fn patience(side: Side, tally: Tally) -> Duration {
    const ALONE: Duration = Duration::from_millis(1);
    let each = match side {
        Side::Readers => Duration::from_micros(200),
        Side::Claimants => Duration::from_micros(500),
    };
    ALONE + each * tally.waiting().saturating_sub(1)
}

/// How long a turn may stand still. A waiter that is suspended, or gone after a `fork`, never takes
/// its own.
fn grace(tally: Tally) -> Duration {
    /// About a time slice, so that a waiter which only needs a core keeps its turn.
    const USUAL: Duration = Duration::from_millis(4);
    /// A promise should hold on a loaded machine too. In the models it never lapses, so that they
    /// report a wake-up that is lost during a turn.
    const PROMISED: Duration = Duration::from_secs(if MODEL { 1 << 20 } else { 1 });

    if tally.is_promised() { PROMISED } else { USUAL }
}

/// Times a turn that keeps the caller waiting.
#[derive(Clone, Copy, Default)]
pub(super) struct Watch(Option<(Tally, Instant)>);

impl Watch {
    /// Returns when to look again, or `None` if the turn of `side` is over at `time`.
    pub(super) fn look(
        &mut self,
        lock: &PlainRwLock,
        side: Side,
        time: Instant,
    ) -> Option<Instant> {
        let tally = lock.line(side).tally();
        if !tally.has_turn() {
            return None;
        }
        self.0.take_if(|(seen, _)| !tally.is_no_further_than(*seen));
        let &mut (seen, end) = self.0.get_or_insert((tally, time + grace(tally)));
        if time < end {
            return Some(end);
        }
        (!lapse(lock, side, seen)).then_some(time)
    }
}

/// Ends the turn that `seen` shows unless it has moved on since, and returns whether it did.
fn lapse(lock: &PlainRwLock, side: Side, seen: Tally) -> bool {
    let has_lapsed = lock.line(side).lapse(seen);
    if has_lapsed {
        wake::after_turn(lock.bell(), side, seen.previous_round());
    }
    has_lapsed
}

/// Says that the turn of `side` has moved on. Each line has its own time, or traffic in one would keep
/// a stalled turn alive in the other.
pub(super) fn note_progress(lock: &PlainRwLock, side: Side) {
    internal::note_progress(Bell::of(lock.line(side)));
}

/// For a thread that gives up before its own watch could run out. It lets the turn of `side` lapse if
/// that has stood still for long enough, so that threads which only poll get past it too.
#[cold]
pub(super) fn refused(lock: &PlainRwLock, side: Side) {
    let tally = lock.line(side).tally();
    if tally.has_turn() && standstill(Bell::of(lock.line(side))) >= grace(tally) {
        lapse(lock, side, tally);
    }
}
