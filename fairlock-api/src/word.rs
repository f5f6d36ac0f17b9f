//! The lock's word, and its transitions as pure functions.
//!
//! ```text
//!          │ seats │ line length │ line early │ line served │ cursor │ LOCKED │ flags │
//! 64 bits  │  32   │      6      │     5      │      6      │   5    │   1    │   8   │
//! 32 bits  │   8   │      4      │     3      │      4      │   3    │   1    │   8   │
//! ```
//!
//! A waiter sets the bit of a *seat*, and has the lock once that bit is clear again. The *cursor*
//! is the seat granted last. Waiters who find no seat stand in the *line*, a small ticket queue.
//!
//! 1. Without `LOCKED`, everything but the flags is zero.
//! 2. Nobody takes the cursor's seat. The cursor moves only when the thread granted that seat
//!    releases, so a grant stays visible until its waiter has seen it.
//! 3. The *early* part of the line came before everyone seated, and is served before them. The rest
//!    is served after them, and closes the seats meanwhile. So neither starves the other, and a
//!    line that never empties does not keep the seats closed for good.
//! 4. A waiter without a seat of its own goes behind everyone present.

use lock_support::internal::{MODEL, ROOM};

const WIDE: bool = usize::BITS >= 64;
/// The models have two seats, one of them usable at a time, so that three threads reach the line.
const CURSOR_BITS: u32 = if MODEL {
    1
} else if WIDE {
    5
} else {
    3
};
const LINE_BITS: u32 = if WIDE { 6 } else { 4 };

pub(crate) const SEATS: u32 = 1 << CURSOR_BITS;
const ALL_SEATS: usize = usize::MAX >> (usize::BITS - SEATS);
const LINE_MAX: usize = (1 << LINE_BITS) - 1;
/// With more than this in the line, there would be too few seats anyway.
const EARLY_MAX: usize = SEATS as usize - 1;

const FLAGS: usize = u8::MAX as usize;
pub(crate) const LOCKED: usize = FLAGS + 1;
const CURSOR_SHIFT: u32 = 9;
const SERVED_SHIFT: u32 = CURSOR_SHIFT + CURSOR_BITS;
const EARLY_SHIFT: u32 = SERVED_SHIFT + LINE_BITS;
const LENGTH_SHIFT: u32 = EARLY_SHIFT + CURSOR_BITS;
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
    fn early(self) -> usize {
        self.0 >> EARLY_SHIFT & EARLY_MAX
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

    fn step_of(self, seat: u32) -> u32 {
        (seat + SEATS - 1 - self.cursor()) % SEATS
    }

    pub(crate) fn is_vacant(self, seat: u32) -> bool {
        seat != self.cursor() && self.seats() >> seat & 1 == 0
    }

    /// Whether the sweep reaches every present waiter before `seat`.
    #[allow(dead_code, reason = "unused where the CPU is unknown")]
    pub(crate) fn comes_last(self, seat: u32) -> bool {
        self.sweep() >> self.step_of(seat) == 0
    }

    /// Adds a waiter to a held lock: at `wanted`, which must be vacant, or else at the seat after
    /// the last waiter's, or else in the line. `None` if even the line is full.
    pub(crate) fn join(self, wanted: Option<u32>) -> Option<(Self, Place)> {
        debug_assert!(self.is_locked() && wanted.is_none_or(|seat| self.is_vacant(seat)));
        let length = self.line_length();
        let is_open = length == self.early() || self.seats() == 0 && length <= EARLY_MAX;
        let behind = self.sweep().checked_ilog2().map_or(0, |last| last + 1);
        let seat = wanted.or((behind < SEATS - 1).then(|| self.seat_at(behind)));
        match seat.filter(|_| is_open) {
            Some(seat) => {
                let seated = Self(self.0 | 1 << (SEATS_SHIFT + seat));
                Some((
                    seated.with(EARLY_SHIFT, EARLY_MAX, length),
                    Place::Seat(seat),
                ))
            }
            None if length == LINE_MAX => None,
            None => {
                let ticket = (self.served() + length + 1) & LINE_MAX;
                Some((Self(self.0 + (1 << LENGTH_SHIFT)), Place::Line(ticket)))
            }
        }
    }

    /// Passes the lock to the next waiter, or else frees it.
    #[inline]
    pub(crate) fn released(self) -> Self {
        if self.seats() != 0 && self.early() == 0 {
            let seat = self.seat_at(self.sweep().trailing_zeros());
            let granted = Self(self.0 & !(1 << (SEATS_SHIFT + seat)));
            granted.with(CURSOR_SHIFT, SEATS as usize - 1, seat as usize)
        } else if self.line_length() != 0 {
            Self(self.0 - (1 << LENGTH_SHIFT))
                .with(SERVED_SHIFT, LINE_MAX, self.served() + 1)
                .with(EARLY_SHIFT, EARLY_MAX, self.early().saturating_sub(1))
        } else {
            Self(self.0 & FLAGS)
        }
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
            Place::Line(ticket) => match ticket.wrapping_sub(self.served()) & LINE_MAX {
                position if position <= self.early() => position as u32,
                position => position as u32 + self.seats().count_ones(),
            },
        }
    }
}

#[cfg(all(test, not(lock_models)))]
mod tests {
    extern crate std;

    use super::*;
    use std::vec::Vec;

    struct Waiter {
        place: Place,
        chose_its_seat: bool,
        grants_sat_out: usize,
    }

    /// A held lock and its waiters, oldest first.
    struct Queue(Word, Vec<Waiter>);

    impl Queue {
        fn join(&mut self, wanted: Option<u32>) -> Place {
            let wanted = wanted.filter(|&seat| self.0.is_vacant(seat));
            let (word, place) = self.0.join(wanted).unwrap();
            self.0 = word;
            self.1.push(Waiter {
                place,
                chose_its_seat: wanted.map(Place::Seat) == Some(place),
                grants_sat_out: 0,
            });
            place
        }

        fn distances(&self) -> Vec<u32> {
            self.1.iter().map(|it| self.0.distance(it.place)).collect()
        }

        /// Returns the granted waiter and its index.
        fn grant(&mut self) -> (usize, Waiter) {
            let nearer: Vec<_> = self.distances().iter().map(|it| it - 1).collect();
            self.0 = self.0.released();
            assert_eq!(self.distances(), nearer);
            let granted: Vec<_> = (0..nearer.len()).filter(|&i| nearer[i] == 0).collect();
            let [index] = granted[..] else {
                panic!("granted to {granted:?}")
            };
            let waiter = self.1.remove(index);
            self.1.iter_mut().for_each(|it| it.grants_sat_out += 1);
            (index, waiter)
        }
    }

    #[test]
    fn the_sweep_goes_round_from_the_cursor_through_the_top_seat() {
        let mut queue = Queue(Word(LOCKED), Vec::new());
        queue.join(Some(3));
        assert_eq!(queue.grant().1.place, Place::Seat(3));
        for seat in [2, SEATS - 1, 0, 4] {
            queue.join(Some(seat));
        }
        for seat in [4, SEATS - 1, 0, 2] {
            assert_eq!(queue.grant().1.place, Place::Seat(seat));
        }
        assert_eq!(queue.0.released(), Word(0));
    }

    #[test]
    fn a_full_line_refuses_and_keeps_its_order_through_the_wrap() {
        let mut queue = Queue(Word(LOCKED | FLAGS), Vec::new());
        for _ in 0..SEATS as usize - 1 + LINE_MAX {
            queue.join(None);
        }
        assert_eq!(queue.0.join(None), None);
        (1..SEATS).for_each(|_| assert!(matches!(queue.grant().1.place, Place::Seat(_))));
        for _ in 0..100 {
            assert_eq!(queue.grant().0, 0);
            queue.join(None);
        }
        (0..LINE_MAX).for_each(|_| assert_eq!(queue.grant().0, 0));
        assert_eq!(queue.0.released(), Word(FLAGS));
    }

    #[test]
    fn a_line_that_never_empties_gives_way_to_the_seats_again() {
        let mut queue = Queue(Word(LOCKED), Vec::new());
        queue.join(Some(SEATS - 1));
        (0..3).for_each(|_| assert!(matches!(queue.join(None), Place::Line(_))));
        for _ in 0..20 {
            assert_eq!(queue.grant().0, 0);
            assert!(matches!(queue.join(None), Place::Seat(_)));
        }
    }

    #[test]
    fn any_mix_serves_a_seat_within_a_sweep_and_the_seatless_behind_all_before_them() {
        let mut queue = Queue(Word(LOCKED), Vec::new());
        let mut random = 0x2545_f491_u32;
        for step in 0..30_000 {
            random = random.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            let (coin, seat) = (random >> 30, (random >> 16) % (2 * SEATS));
            let filling = step / 100 % 2 == 0 && queue.1.len() < LINE_MAX;
            if queue.1.is_empty() || coin < if filling { 3 } else { 1 } {
                queue.join((seat < SEATS).then_some(seat));
                continue;
            }
            let (index, waiter) = queue.grant();
            assert!(waiter.chose_its_seat || index == 0);
            if let Place::Seat(_) = waiter.place {
                assert!(waiter.grants_sat_out < EARLY_MAX + SEATS as usize);
            }
        }
    }
}
