//! The lock's word, and its transitions as pure functions.
//!
//! ```text
//!          │ seats │ line length │ line served │ cursor │ LOCKED │ flags │
//! 64 bits  │  32   │     12      │     12      │   5    │   1    │   2   │
//! 32 bits  │   8   │      9      │      9      │   3    │   1    │   2   │
//! ```
//!
//! A waiter sets the bit of a *seat*, and has the lock once that bit is clear again. The *cursor*
//! is the seat granted last. Waiters who find no seat stand in the *line*, a small ticket queue.
//!
//! 1. Without `LOCKED`, everything but the flags is zero.
//! 2. Nobody takes the cursor's seat. The cursor moves only when the thread granted that seat
//!    releases, so a grant stays visible until its waiter has seen it.
//! 3. Nobody takes a seat while there is a line, and the line is served when the seats are empty.
//!    So neither starves the other.

use lock_support::internal::{MODEL, ROOM, SLEEPERS};

const WIDE: bool = usize::BITS >= 64;
/// The models have two seats, one of them usable at a time, so that three threads reach the line.
const CURSOR_BITS: u32 = if MODEL {
    1
} else if WIDE {
    5
} else {
    3
};
const LINE_BITS: u32 = if WIDE { 12 } else { 9 };

pub(crate) const SEATS: u32 = 1 << CURSOR_BITS;
const ALL_SEATS: usize = usize::MAX >> (usize::BITS - SEATS);
const LINE_MAX: usize = (1 << LINE_BITS) - 1;

const FLAGS: usize = (SLEEPERS | ROOM) as usize;
pub(crate) const LOCKED: usize = FLAGS + 1;
const CURSOR_SHIFT: u32 = 3;
const SERVED_SHIFT: u32 = CURSOR_SHIFT + CURSOR_BITS;
const LENGTH_SHIFT: u32 = SERVED_SHIFT + LINE_BITS;
const SEATS_SHIFT: u32 = LENGTH_SHIFT + LINE_BITS;
const _: () = assert!(SEATS_SHIFT + SEATS <= usize::BITS);

/// Where a waiter waits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Place {
    Seat(u32),
    Line(usize),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Word(pub(crate) usize);

impl Word {
    #[inline]
    pub(crate) fn is_locked(self) -> bool {
        self.0 & LOCKED != 0
    }

    pub(crate) fn room_is_occupied(self) -> bool {
        self.0 & usize::from(ROOM) != 0
    }

    #[inline]
    pub(crate) fn has_waiters(self) -> bool {
        self.0 >> LENGTH_SHIFT != 0
    }

    fn cursor(self) -> u32 {
        (self.0 >> CURSOR_SHIFT) as u32 % SEATS
    }

    fn served(self) -> usize {
        self.0 >> SERVED_SHIFT & LINE_MAX
    }

    #[inline]
    fn line_length(self) -> usize {
        self.0 >> LENGTH_SHIFT & LINE_MAX
    }

    #[inline]
    fn seats(self) -> usize {
        self.0 >> SEATS_SHIFT
    }

    fn with(self, shift: u32, mask: usize, value: usize) -> Self {
        Self(self.0 & !(mask << shift) | (value & mask) << shift)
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

    pub(crate) fn is_vacant(self, seat: u32) -> bool {
        seat != self.cursor() && self.seats() >> seat & 1 == 0
    }

    /// Whether the sweep reaches every present waiter before `seat`.
    #[allow(dead_code, reason = "unused where the CPU is unknown")]
    pub(crate) fn comes_last(self, seat: u32) -> bool {
        self.sweep() >> ((seat + SEATS - 1 - self.cursor()) % SEATS) == 0
    }

    /// Adds a waiter to a held lock: at `wanted`, which must be vacant, or else at the vacant seat
    /// that the sweep reaches last, or else in the line. `None` if even the line is full.
    pub(crate) fn join(self, wanted: Option<u32>) -> Option<(Self, Place)> {
        debug_assert!(self.is_locked() && wanted.is_none_or(|seat| self.is_vacant(seat)));
        let last_vacant = (!self.sweep() & ALL_SEATS >> 1).checked_ilog2();
        match (
            self.line_length(),
            wanted.or(last_vacant.map(|step| self.seat_at(step))),
        ) {
            (0, Some(seat)) => Some((Self(self.0 | 1 << (SEATS_SHIFT + seat)), Place::Seat(seat))),
            (LINE_MAX, _) => None,
            (length, _) => {
                let ticket = (self.served() + length + 1) & LINE_MAX;
                Some((Self(self.0 + (1 << LENGTH_SHIFT)), Place::Line(ticket)))
            }
        }
    }

    /// Passes the lock to the next seat, or else to the line, or else frees it.
    #[inline]
    pub(crate) fn released(self) -> Self {
        if self.seats() != 0 {
            let seat = self.seat_at(self.sweep().trailing_zeros());
            let granted = Self(self.0 & !(1 << (SEATS_SHIFT + seat)));
            granted.with(CURSOR_SHIFT, SEATS as usize - 1, seat as usize)
        } else if self.line_length() != 0 {
            Self(self.0 - (1 << LENGTH_SHIFT)).with(SERVED_SHIFT, LINE_MAX, self.served() + 1)
        } else {
            Self(self.0 & FLAGS)
        }
    }

    pub(crate) fn grants(self, place: Place) -> bool {
        match place {
            Place::Seat(seat) => self.seats() >> seat & 1 == 0,
            Place::Line(ticket) => self.served() == ticket,
        }
    }

    /// Names the latest grant, for waking. It changes with every grant, to a seat or to the line.
    pub(crate) fn turn(self) -> usize {
        self.served() << CURSOR_BITS | self.cursor() as usize
    }

    /// What `turn` will be when `place`, just joined in this word, is granted.
    pub(crate) fn turn_of(self, place: Place) -> usize {
        let (served, cursor) = match place {
            // The line does not move while a seat is taken.
            Place::Seat(seat) => (self.served(), seat),
            // No seat is taken from now on, so the cursor comes to rest on the sweep's last.
            Place::Line(ticket) => {
                let last = self.sweep().checked_ilog2();
                (
                    ticket,
                    last.map_or(self.cursor(), |step| self.seat_at(step)),
                )
            }
        };
        served << CURSOR_BITS | cursor as usize
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    extern crate std;

    use super::*;
    use std::vec::Vec;

    /// A held lock and its waiters, oldest first, each with its turn and the grants it has sat out.
    struct Queue(Word, Vec<(Place, usize, usize)>);

    impl Queue {
        fn join(&mut self, wanted: Option<u32>) {
            let (word, place) = self
                .0
                .join(wanted.filter(|&seat| self.0.is_vacant(seat)))
                .unwrap();
            self.0 = word;
            self.1.push((place, word.turn_of(place), 0));
        }

        /// Returns the granted waiter's index, place and wait.
        fn grant(&mut self) -> (usize, Place, usize) {
            self.0 = self.0.released();
            let granted: Vec<_> = (0..self.1.len())
                .filter(|&i| self.0.grants(self.1[i].0))
                .collect();
            let [index] = granted[..] else {
                panic!("granted to {granted:?}")
            };
            let (place, turn, waited) = self.1.remove(index);
            assert_eq!(turn, self.0.turn());
            self.1.iter_mut().for_each(|waiter| waiter.2 += 1);
            (index, place, waited)
        }
    }

    #[test]
    fn the_sweep_goes_round_from_the_cursor_through_the_top_seat() {
        let mut queue = Queue(Word(LOCKED), Vec::new());
        queue.join(Some(3));
        assert_eq!(queue.grant().1, Place::Seat(3));
        [2, SEATS - 1, 0, 4]
            .into_iter()
            .for_each(|seat| queue.join(Some(seat)));
        for seat in [4, SEATS - 1, 0, 2] {
            assert_eq!(queue.grant().1, Place::Seat(seat));
        }
        assert_eq!(queue.0.released(), Word(0));
    }

    #[test]
    fn a_full_line_refuses_and_keeps_its_order_through_the_wrap() {
        let mut queue = Queue(Word(LOCKED | FLAGS), Vec::new());
        (0..SEATS as usize - 1 + LINE_MAX).for_each(|_| queue.join(None));
        assert_eq!(queue.0.join(None), None);
        (1..SEATS).for_each(|_| assert!(matches!(queue.grant().1, Place::Seat(_))));
        (0..100).for_each(|_| {
            assert_eq!(queue.grant().0, 0);
            queue.join(None);
        });
        (0..LINE_MAX).for_each(|_| assert_eq!(queue.grant().0, 0));
        assert_eq!(queue.0.released(), Word(FLAGS));
    }

    #[test]
    fn any_mix_serves_a_seat_within_a_sweep_and_the_line_in_order() {
        let mut queue = Queue(Word(LOCKED), Vec::new());
        let mut random = 0x2545_f491_u32;
        for step in 0..50_000 {
            random = random.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            let (coin, seat) = (random >> 30, (random >> 16) % (2 * SEATS));
            let filling = step / 200 % 2 == 0;
            if queue.1.is_empty() || coin < if filling { 3 } else { 1 } {
                queue.join((seat < SEATS).then_some(seat));
                continue;
            }
            match queue.grant() {
                (_, Place::Seat(_), waited) => assert!(waited < SEATS as usize),
                (index, Place::Line(_), _) => assert_eq!(index, 0),
            }
        }
    }
}
