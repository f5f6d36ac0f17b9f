//! The states of the bounded lock.
//!
//! | State                | Who may take it                                                |
//! |----------------------|----------------------------------------------------------------|
//! | free                 | anyone                                                         |
//! | held                 | nobody                                                         |
//! | reserved for a class | its head; anyone if it has none, or has let it lapse           |
//! | handed to a class    | its head; anyone if it has none                                |
//!
//! Only the holder changes a held state, so releasing is a plain store.

use crate::waiting::clock::Stamp;

/// A few time slices, so that a head which is merely waiting for a core usually keeps its
/// reservation.
const LAPSE_TICKS: u16 = 10;
const TICK_MICROS: u32 = 1024;

const KIND: u16 = 0b11;
const HELD: u16 = 1;
const RESERVED: u16 = 2;
const HANDED: u16 = 3;
/// Beside any kind but free: it is for the light class, or was when the holder took it.
const LIGHT: u16 = 0b100;
/// Above that, when a reservation was made.
const TICK_SHIFT: u32 = 3;

/// The two kinds of waiter, each with a lane of its own.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Class {
    Heavy,
    Light,
}

impl Class {
    /// How long its head may go without a core while others barge, in microseconds.
    pub(super) fn tenure(self, patience: u32) -> u32 {
        match self {
            Self::Heavy => patience,
            // Several times what a wake-up takes.
            Self::Light => patience.min(256),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct State(pub(super) u16);

impl State {
    pub(super) const FREE: Self = Self(0);
    pub(super) const HELD: Self = Self(HELD);

    fn of(kind: u16, class: Class) -> Self {
        Self(kind | if class == Class::Light { LIGHT } else { 0 })
    }

    pub(super) fn reserved(class: Class, now: Stamp) -> Self {
        Self(Self::of(RESERVED, class).0 | tick(now))
    }

    pub(super) fn handed(class: Class) -> Self {
        Self::of(HANDED, class)
    }

    #[inline]
    pub(super) fn is_held(self) -> bool {
        self.0 & KIND == HELD
    }

    /// The state once this one has been taken.
    pub(super) fn taken(self) -> Self {
        Self(HELD | self.0 & LIGHT)
    }

    /// Whom the lock is kept for, or was kept for last.
    pub(super) fn class(self) -> Class {
        match self.0 & LIGHT {
            0 => Class::Heavy,
            _ => Class::Light,
        }
    }

    /// Whether this is a reservation that has not been taken up in time.
    pub(super) fn has_lapsed(self, now: impl FnOnce() -> Stamp) -> bool {
        let made = self.0 >> TICK_SHIFT << TICK_SHIFT;
        self.0 & KIND == RESERVED && tick(now()).wrapping_sub(made) >> TICK_SHIFT >= LAPSE_TICKS
    }
}

fn tick(time: Stamp) -> u16 {
    ((time.0 / TICK_MICROS) as u16) << TICK_SHIFT
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    #[test]
    fn only_a_reservation_lapses_and_it_does_so_across_the_wrap() {
        for start in [0, (1 << 23) - 5000, u32::MAX - 5000] {
            let after = |micros| move || Stamp(start.wrapping_add(micros));
            for class in [Class::Heavy, Class::Light] {
                let reserved = State::reserved(class, Stamp(start));
                assert!(!reserved.has_lapsed(after(9216)) && reserved.has_lapsed(after(10_240)));
                assert!(reserved.class() == class && reserved.taken().class() == class);
                for other in [State::handed(class), reserved.taken(), State::FREE] {
                    assert!(!other.has_lapsed(after(50_000)));
                }
            }
        }
    }
}
