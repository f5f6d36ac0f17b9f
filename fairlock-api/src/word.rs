//! The lock's word, and its transitions as pure functions.
//!
//! ```text
//!                    │ seats │ line length │ line early │ line served │ cursor │ LOCKED │ flags │
//! 64 bits, sleeping  │  32   │      6      │     6      │      6      │   5    │   1    │   8   │
//!          spinning  │  32   │      9      │     8      │      9      │   5    │   1    │       │
//! 32 bits, sleeping  │   8   │      4      │     4      │      4      │   3    │   1    │   8   │
//!          spinning  │   8   │      7      │     6      │      7      │   3    │   1    │       │
//! ```
//!
//! A waiter sets the bit of a *seat*, and has the lock once that bit is clear again. The *cursor*
//! is the seat granted last, and the *sweep* goes round from there. Waiters who find no seat stand
//! in the *line*, a small ticket queue. A spinning lock has no waiting room behind that, and needs
//! no flags, so it spends their bits on a longer line.
//!
//! 1. Without `LOCKED`, everything but the flags is zero.
//! 2. Nobody takes the cursor's seat. The cursor moves only when the thread granted that seat
//!    releases, so a grant stays visible until its waiter has seen it.
//! 3. The *early* part of the line came before everyone seated, and is served before them. The rest
//!    is served after them, and closes the seats meanwhile. So neither starves the other, and a
//!    line that never empties does not keep the seats closed for good.
//! 4. A waiter takes the first vacant seat from its *home* to the end of the sweep. CPUs that share
//!    a node and a last-level cache share a home. If the waiter has none, or the cursor is there, it
//!    goes behind everyone present.
//!
//! The bound on waiting follows. By 3, nobody in the line is overtaken. A seated waiter is overtaken
//! only from the seats between the cursor and its own, and each such grant moves the cursor nearer:
//! that is `SEATS - 2` times at most, whatever homes are asked for. A thread that has overtaken it
//! has left its own home behind the cursor, so by 4 it cannot do so again from the same home.

use core::marker::PhantomData;
use lock_support::internal::{MODEL, ROOM, Wait};

const WIDE: bool = usize::BITS >= 64;
/// The models have two seats, one of them usable at a time, so that three threads reach the line.
const CURSOR_BITS: u32 = if MODEL {
    1
} else if WIDE {
    5
} else {
    3
};
const SEATS: u32 = 1 << CURSOR_BITS;
const ALL_SEATS: usize = usize::MAX >> (usize::BITS - SEATS);

/// The home of a neighbourhood that has `before` of the machine's `count` CPUs before it.
///
/// Each neighbourhood thus has a run of seats in proportion to its size, and fills it from the start.
/// A home for each CPU would gain nothing, and with more CPUs than seats it leaves gaps: on two
/// simulated nodes of 32, the lock then changed node more than twice as often.
pub(crate) fn home((before, count): (u32, u32)) -> u32 {
    before * SEATS / count
}

/// Where a waiter waits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Place {
    Seat(u32),
    Line(usize),
}

/// The word of a lock whose waiting policy is `W`.
pub(crate) struct Word<W>(pub(crate) usize, PhantomData<W>);

impl<W> Clone for Word<W> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<W> Copy for Word<W> {}

impl<W: Wait> Word<W> {
    const FLAG_BITS: u32 = if W::SLEEPS { u8::BITS } else { 0 };
    /// In the models the line holds one, so that four threads fill the queue.
    const LINE_BITS: u32 = match MODEL {
        true => 1,
        false => (if WIDE { 6 } else { 4 }) + if W::SLEEPS { 0 } else { 3 },
    };
    const EARLY_BITS: u32 = Self::LINE_BITS - if W::SLEEPS { 0 } else { 1 };

    const FLAGS: usize = (1 << Self::FLAG_BITS) - 1;
    const LINE_MAX: usize = (1 << Self::LINE_BITS) - 1;
    /// A longer line keeps the seats closed, and all are served as they arrive.
    const EARLY_MAX: usize = (1 << Self::EARLY_BITS) - 1;

    pub(crate) const LOCKED: usize = 1 << Self::FLAG_BITS;
    const CURSOR_SHIFT: u32 = Self::FLAG_BITS + 1;
    const SERVED_SHIFT: u32 = Self::CURSOR_SHIFT + CURSOR_BITS;
    const EARLY_SHIFT: u32 = Self::SERVED_SHIFT + Self::LINE_BITS;
    const LENGTH_SHIFT: u32 = Self::EARLY_SHIFT + Self::EARLY_BITS;
    const SEATS_SHIFT: u32 = {
        let shift = Self::LENGTH_SHIFT + Self::LINE_BITS;
        assert!(shift + SEATS <= usize::BITS);
        shift
    };

    #[inline]
    pub(crate) fn new(bits: usize) -> Self {
        Self(bits, PhantomData)
    }

    #[inline]
    pub(crate) fn is_locked(self) -> bool {
        self.0 & Self::LOCKED != 0
    }

    pub(crate) fn is_flagged(self) -> bool {
        self.0 & Self::FLAGS != 0
    }

    pub(crate) fn room_is_occupied(self) -> bool {
        self.0 & Self::FLAGS & usize::from(ROOM) != 0
    }

    #[inline]
    pub(crate) fn has_waiters(self) -> bool {
        self.0 >> Self::LENGTH_SHIFT != 0
    }

    fn cursor(self) -> u32 {
        (self.0 >> Self::CURSOR_SHIFT) as u32 % SEATS
    }

    fn served(self) -> usize {
        self.0 >> Self::SERVED_SHIFT & Self::LINE_MAX
    }

    #[inline]
    fn early(self) -> usize {
        self.0 >> Self::EARLY_SHIFT & Self::EARLY_MAX
    }

    #[inline]
    fn line_length(self) -> usize {
        self.0 >> Self::LENGTH_SHIFT & Self::LINE_MAX
    }

    #[inline]
    fn seats(self) -> usize {
        self.0 >> Self::SEATS_SHIFT
    }

    fn with(self, shift: u32, mask: usize, value: usize) -> Self {
        Self::new(self.0 & !(mask << shift) | (value & mask) << shift)
    }

    /// The seats in the order of the sweep: bit 0 is the seat after the cursor, and the top bit is
    /// the cursor's own.
    fn sweep(self) -> usize {
        let (seats, cursor) = (self.seats(), self.cursor());
        (seats >> cursor >> 1 | seats << (SEATS - 1 - cursor)) & ALL_SEATS
    }

    fn seat_at(self, step: u32) -> u32 {
        (self.cursor() + 1 + step) % SEATS
    }

    fn step_of(self, seat: u32) -> u32 {
        (seat + SEATS - 1 - self.cursor()) % SEATS
    }

    /// The seat that invariant 4 gives a waiter, if any.
    fn seat_for(self, home: Option<u32>) -> Option<u32> {
        let step = match home.filter(|&home| home != self.cursor()) {
            Some(home) => self.step_of(home) + (self.sweep() >> self.step_of(home)).trailing_ones(),
            None => self.sweep().checked_ilog2().map_or(0, |last| last + 1),
        };
        (step < SEATS - 1).then(|| self.seat_at(step))
    }

    /// Adds a waiter to a held lock: at a seat, or else in the line. `None` if that is full.
    pub(crate) fn join(self, home: Option<u32>) -> Option<(Self, Place)> {
        debug_assert!(self.is_locked() && home.is_none_or(|home| home < SEATS));
        let length = self.line_length();
        let is_open = length == self.early() || self.seats() == 0 && length <= Self::EARLY_MAX;
        match self.seat_for(home).filter(|_| is_open) {
            Some(seat) => {
                let seated = Self::new(self.0 | 1 << (Self::SEATS_SHIFT + seat));
                let word = seated.with(Self::EARLY_SHIFT, Self::EARLY_MAX, length);
                Some((word, Place::Seat(seat)))
            }
            None if length == Self::LINE_MAX => None,
            None => {
                let ticket = (self.served() + length + 1) & Self::LINE_MAX;
                let word = Self::new(self.0 + (1 << Self::LENGTH_SHIFT));
                Some((word, Place::Line(ticket)))
            }
        }
    }

    /// Passes the lock to the next waiter, or else frees it.
    #[inline]
    pub(crate) fn released(self) -> Self {
        if self.seats() != 0 && self.early() == 0 {
            let seat = self.seat_at(self.sweep().trailing_zeros());
            let granted = Self::new(self.0 & !(1 << (Self::SEATS_SHIFT + seat)));
            granted.with(Self::CURSOR_SHIFT, SEATS as usize - 1, seat as usize)
        } else if self.line_length() != 0 {
            let early = self.early().saturating_sub(1);
            Self::new(self.0 - (1 << Self::LENGTH_SHIFT))
                .with(Self::SERVED_SHIFT, Self::LINE_MAX, self.served() + 1)
                .with(Self::EARLY_SHIFT, Self::EARLY_MAX, early)
        } else {
            Self::new(self.0 & Self::FLAGS)
        }
    }

    /// A number that changes with every grant. A waiter's distance would not do: it stays the same
    /// while others sit down ahead as fast as they are served.
    pub(crate) fn progress(self) -> u32 {
        self.served() as u32 * SEATS + self.cursor()
    }

    /// How many releases `place` is from the lock, if nobody sits down ahead of it. It has the lock
    /// at 0.
    pub(crate) fn distance(self, place: Place) -> u32 {
        match place {
            Place::Seat(seat) if self.seats() >> seat & 1 == 0 => 0,
            Place::Seat(seat) => {
                let ahead = self.sweep() & ((1 << self.step_of(seat)) - 1);
                self.early() as u32 + ahead.count_ones() + 1
            }
            Place::Line(ticket) => match ticket.wrapping_sub(self.served()) & Self::LINE_MAX {
                position if position <= self.early() => position as u32,
                position => position as u32 + self.seats().count_ones(),
            },
        }
    }
}

#[cfg(all(test, feature = "std", not(lock_models)))]
mod tests;
