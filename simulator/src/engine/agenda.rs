//! What happens next.

use crate::time::Time;
use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

/// Something that is due at a certain time.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Event {
    /// The thread on this core goes on.
    Resume { core: u32 },
    /// A request from another node reaches this line.
    Arrive { line: u32 },
    /// This line has served a miss.
    Served { line: u32 },
    /// This thread's timer expires, unless it has been cancelled.
    Timer { thread: u32 },
    /// The run ends.
    Stop,
}

/// Its time, and then a serial number, so that events of one time keep their order.
type Entry = (Time, u64, Event);

/// Events in order of time.
///
/// Nearly all are spinning threads that take turns, each due just after the others. A sorted list
/// takes those in a step or two, and a heap takes whatever would have to go deep into it.
#[derive(Default)]
pub(super) struct Agenda {
    soon: VecDeque<Entry>,
    others: BinaryHeap<Reverse<Entry>>,
    serial: u64,
    now: Time,
}

impl Agenda {
    const SOON: Time = Time::nanos(100);

    #[inline]
    pub(super) fn add(&mut self, time: Time, event: Event) {
        debug_assert!(time >= self.now, "an event lies in the past");
        self.serial += 1;
        let entry = (time, self.serial, event);
        if time > self.now + Self::SOON {
            return self.others.push(Reverse(entry));
        }
        let mut index = self.soon.len();
        self.soon.push_back(entry);
        while index > 0 && self.soon[index - 1].0 > time {
            self.soon[index] = self.soon[index - 1];
            index -= 1;
        }
        self.soon[index] = entry;
    }

    /// When the next event is due.
    #[inline]
    pub(super) fn next_time(&self) -> Time {
        let soon = self.soon.front().map_or(Time::NEVER, |entry| entry.0);
        self.others.peek().map_or(soon, |other| soon.min(other.0.0))
    }

    #[inline]
    pub(super) fn take(&mut self) -> Option<(Time, Event)> {
        let (time, _, event) = match (self.soon.front(), self.others.peek()) {
            (Some(soon), Some(Reverse(other))) if (other.0, other.1) < (soon.0, soon.1) => {
                self.others.pop()?.0
            }
            (Some(_), _) => self.soon.pop_front()?,
            (None, _) => self.others.pop()?.0,
        };
        self.now = time;
        Some((time, event))
    }
}
