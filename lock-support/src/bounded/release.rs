//! Releasing the lock: to all, or to the head of a lane.

use super::lane::Lane;
use super::state::{Class, State};
use super::word::Word;
use crate::waiting::bell::Bell;
use crate::waiting::clock::Stamp;
use crate::waiting::crowding::Crowding;
use crate::waiting::release::release_with;
use crate::waiting::usage::Usage;

impl Word {
    #[inline]
    pub(super) fn release(&self, patience: u32) {
        release_with(Bell::of(self), || {
            if (self.heavy.is_in_use() | self.light.is_in_use()) && self.is_due() {
                self.release_slowly(patience);
            } else {
                self.release_as(State::FREE);
            }
            |_| 0
        });
    }

    /// Whether a release that has found waiters must do more than ring. Inlining this would make
    /// `unlock` too large to be inlined itself.
    #[cold]
    #[inline(never)]
    fn is_due(&self) -> bool {
        self.heavy.needs_release() | self.light.needs_release()
            || Usage::is_out_of_date(Bell::of(self))
    }

    #[cold]
    fn release_slowly(&self, patience: u32) {
        let (bell, now) = (Bell::of(self), Stamp::now());
        Usage::read(bell, now);
        // Stopping frees no core for a head if other threads are waiting to take it.
        let is_overdue = |lane: &Lane, tenure| {
            lane.is_led()
                && lane.tenure.is_over(now, tenure)
                && Crowding::of(bell, now) != Crowding::Contested
        };
        let wants = |class: Class| {
            let lane = self.lane(class);
            lane.claims() || is_overdue(lane, class.tenure(patience))
        };
        self.release_to(patience, wants, |class| {
            State::reserved(class, Stamp::now())
        });
        // A thread that we woke may have taken our core.
        Usage::waited_until(Stamp::now());
    }

    pub(super) fn release_fairly(&self, patience: u32) {
        release_with(Bell::of(self), || {
            self.release_to(patience, |class| self.lane(class).is_led(), State::handed);
            |_| 0
        });
    }

    /// Releases the lock, and keeps it for a class that `wants` it.
    fn release_to(
        &self,
        patience: u32,
        wants: impl Fn(Class) -> bool,
        keep_for: fn(Class) -> State,
    ) {
        let release = || {
            let order = match self.state().class() {
                Class::Heavy => [Class::Light, Class::Heavy],
                Class::Light => [Class::Heavy, Class::Light],
            };
            let next = order.into_iter().find(|&class| wants(class));
            self.release_as(next.map_or(State::FREE, keep_for));
        };
        let (heavy, light) = (Class::Heavy.tenure(patience), Class::Light.tenure(patience));
        match (self.heavy.is_owed_a_head(), self.light.is_owed_a_head()) {
            (false, false) => release(),
            (true, false) => self.heavy.pass_on(heavy, release),
            (false, true) => self.light.pass_on(light, release),
            // We led one lane, and took what had lapsed for the other.
            (true, true) => {
                self.light.pass_on(light, || ());
                self.heavy.pass_on(heavy, release);
            }
        }
    }
}
