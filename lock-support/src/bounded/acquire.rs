//! Waiting for the lock: a few tries, then a lane, and at its head a claim.

use super::state::Class;
use super::word::Word;
use crate::sync::{address_of, now};
use crate::waiting::bell::{ANY_PLACE, Bell, Slept};
use crate::waiting::clock::{Stamp, earlier, has_passed};
use crate::waiting::linger::linger;
use crate::waiting::parking::prepare_to_sleep;
use crate::waiting::spin::{MANY_YIELDS, back_off, retry_quickly, retry_yielding};
use crate::waiting::turn::await_turn;
use crate::waiting::usage::Usage;
use crate::waiting::waiter::Waiter;
use std::time::{Duration, Instant};

impl Word {
    /// Takes the lock, or returns `false` at the deadline. `patience` is in microseconds.
    #[cold]
    pub(super) fn acquire_slowly(&self, patience: u32, deadline: Option<Instant>) -> bool {
        let barge = || self.attempt(None);
        if has_passed(deadline) {
            return barge();
        }
        // Quick tries would get in between the holds of a light user's burst.
        if self.state().class() == Class::Heavy && retry_quickly(barge) {
            return true;
        }
        let (bell, arrived) = (Bell::of(self), now());
        let class = match Usage::read(bell, Stamp::of(arrived)) {
            Usage::Light => Class::Light,
            _ => Class::Heavy,
        };
        let overdue = arrived + Duration::from_micros(patience.into());
        let can_claim = || class == Class::Light && !self.light.is_led();
        let mut has_barged = false;
        // A sleeping head comes before a heavy user, which a yield would only put further behind.
        let is_futile = class == Class::Heavy && bell.is_slept_on();
        if !can_claim() && !is_futile {
            retry_yielding(MANY_YIELDS, earlier(overdue, deadline), || {
                has_barged = barge();
                has_barged || can_claim()
            });
        }
        let acquired = has_barged || self.wait_in_lane(class, arrived, patience, deadline);
        match acquired {
            true => Usage::served_at(bell, Stamp::now()),
            false => Usage::waited_until(Stamp::now()),
        }
        acquired
    }

    fn wait_in_lane(
        &self,
        class: Class,
        arrived: Instant,
        patience: u32,
        deadline: Option<Instant>,
    ) -> bool {
        prepare_to_sleep();
        let (lane, tenure) = (self.lane(class), class.tenure(patience));
        // A head that is there takes a free lock, or sleeps through a hold.
        let is_neglected = || !self.state().is_held() && !Bell::of(self).is_slept_on();
        if lane.try_lead() {
            lane.tenure.start(Stamp::of(arrived), tenure);
        } else if !lane.follow(Stamp::of(arrived), deadline, is_neglected) {
            return false;
        }
        let limit = match class {
            Class::Light => earlier(arrived, deadline),
            Class::Heavy => earlier(arrived + Duration::from_micros(patience.into()), deadline),
        };
        // An overdue head does not yield before it has claimed. Beside other work that can cost it a
        // time slice, for which a release would keep the lock idle.
        let acquired =
            self.compete(class, limit) || limit != deadline && self.insist(class, deadline);
        if acquired {
            lane.leave_with_lock();
        } else {
            lane.leave(tenure);
            // A reservation for us now binds nobody, which the other head must hear of.
            Bell::of(self).ring(ANY_PLACE);
        }
        acquired
    }

    /// Waits as the head without a claim, until `limit`.
    fn compete(&self, class: Class, limit: Option<Instant>) -> bool {
        let take = || self.attempt(Some(class));
        while !take() {
            if has_passed(limit) {
                return false;
            }
            if back_off(take) || linger(Bell::of(self), limit, take) {
                break;
            }
            // SAFETY: `take` neither panics nor parks.
            match unsafe { Bell::of(self).sleep_once(ANY_PLACE, limit, take) } {
                Slept::Woken => {}
                slept => return slept == Slept::Ready,
            }
        }
        true
    }

    /// Waits as the head with a claim.
    fn insist(&self, class: Class, deadline: Option<Instant>) -> bool {
        Usage::waited_until(Stamp::now());
        let poll = || {
            self.lane(class).claim();
            u32::from(!self.attempt(Some(class)))
        };
        let head = Waiter {
            lock: address_of(self),
            place: ANY_PLACE,
            joined_at: 1,
            poll,
            distance: || 1,
        };
        // SAFETY: `poll` neither panics nor parks.
        unsafe { await_turn(head, deadline, || ()) }
    }
}
