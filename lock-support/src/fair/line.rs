//! A line of waiters: a *head*, which watches the lock, and *followers*, asleep in order behind it.
//!
//! A follower that times out just leaves `parking_lot_core`'s queue, so nothing piles up. A line
//! decides only who tries next, and the lock's own atomics order the data.

use super::flags::{ASIDE, FOLLOWED, Flags, ROOM};
use super::protocol::{Key, Protocol};
use crate::waiting::parking::{Sleep, Slept, wake_first};
use crate::waiting::{clock::Stamp, usage::Usage};
use std::time::Instant;

/// The token that makes a sleeper the head.
pub(super) const LEAD: usize = 1;
const DISMISS: usize = 0;

pub(super) struct Line<'a, P> {
    lock: &'a P,
    key: Key,
    /// The flag which says that it has a head.
    led: u8,
    /// The flag which says that it may have followers, if it has one.
    followed: u8,
}

impl<'a, P: Protocol> Line<'a, P> {
    pub(super) fn room(lock: &'a P) -> Self {
        Self {
            lock,
            key: Key::Room,
            led: ROOM,
            followed: FOLLOWED,
        }
    }

    pub(super) fn aside(lock: &'a P) -> Self {
        Self {
            lock,
            key: Key::Aside,
            led: ASIDE,
            followed: 0,
        }
    }

    pub(super) fn is_led(&self) -> bool {
        self.lock.flags().any(self.led)
    }

    /// Gives an empty line a head.
    pub(super) fn try_lead(&self) -> bool {
        !self.is_led() && self.lock.flags().raise(self.led) == 0
    }

    /// Sleeps until the caller is the head. Returns `false`, out of the line, if it is dismissed or
    /// the deadline passes.
    pub(super) fn follow(&self, deadline: Option<Instant>) -> bool {
        let has_head = || self.lock.flags().raise(self.led | self.followed) & self.led != 0;
        let sleep = Sleep {
            key: self.key.of(self.lock),
            token: 0,
            timer: None,
            deadline,
        };
        Usage::begin_wait(Stamp::now());
        // SAFETY: The key is within the lock, and the closures only change its flags.
        let slept = unsafe { sleep.run(has_head, || ()) };
        Usage::end_wait(Stamp::now());
        matches!(slept, Slept::Refused | Slept::Woken(LEAD))
    }

    /// Sends the first follower on its way, past the head. Returns whether there was one.
    pub(super) fn dismiss_one(&self) -> bool {
        // SAFETY: As in `follow`.
        unsafe { wake_first(self.key.of(self.lock), |_| DISMISS) }
    }

    /// Takes the head out of the line, and wakes the next one.
    pub(super) fn leave(&self) {
        let flags = self.lock.flags();
        if self.followed != 0 && flags.lower_unless(self.led, self.followed) {
            return;
        }
        // SAFETY: As in `follow`.
        unsafe {
            wake_first(self.key.of(self.lock), |found| {
                match found.sleeper {
                    None => flags.lower(self.led | self.followed),
                    Some(_) if !found.has_more => flags.lower(self.followed),
                    Some(_) => {}
                }
                LEAD
            })
        };
    }
}
