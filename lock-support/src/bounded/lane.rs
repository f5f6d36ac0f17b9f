//! The waiters of one class: a [`Line`] that outlives a head which is suspended, or was left behind
//! by a `fork`.
//!
//! Followers wake now and then to see whether the lane still moves. One that finds it stuck leads
//! it, and the others go back to sleep, in their old order.
//!
//! All of this decides only who goes next, so the accesses are `Relaxed`.

use super::tenure::Tenure;
use crate::sync::{AtomicU8, BACKSTOP, MODEL, now};
use crate::waiting::clock::Stamp;
use crate::waiting::flags::{Flags, LED};
use crate::waiting::line::{Followed, Line};
use core::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

// These lie above the line's flags.
/// The head asks for the next release.
const CLAIM: u8 = 4;
/// The head has the lock, and promotes a follower when it releases. A wake-up any sooner would
/// lengthen the hold.
const OWES: u8 = 8;
/// A follower has gone back to sleep, so the order of parking is no longer that of arrival.
const SHUFFLED: u8 = 16;

/// When a follower first looks: just after a reservation would have lapsed.
const FIRST_LOOK: Duration = Duration::from_millis(12);
/// A lane must look stuck twice, this far apart, since one look can fall between two holds.
const SECOND_LOOK: Duration = Duration::from_millis(2);
/// Each sleep is this much longer than the last.
const GROWTH: u32 = 4;

pub(super) struct Lane {
    flags: AtomicU8,
    /// Counts the heads that have begun to lead.
    heads: AtomicU8,
    pub(super) tenure: Tenure,
}

impl Lane {
    pub(super) const fn new() -> Self {
        Self {
            flags: AtomicU8::new(0),
            heads: AtomicU8::new(0),
            tenure: Tenure::new(),
        }
    }

    #[inline]
    fn line(&self) -> Line<'_, AtomicU8> {
        Line(&self.flags)
    }

    #[inline]
    pub(super) fn is_led(&self) -> bool {
        self.line().is_led()
    }

    pub(super) fn try_lead(&self) -> bool {
        self.line().try_lead()
    }

    #[inline]
    pub(super) fn is_in_use(&self) -> bool {
        self.flags.any(LED | CLAIM | OWES)
    }

    /// Whether a release has more to do for this lane than to ring.
    #[inline]
    pub(super) fn needs_release(&self) -> bool {
        self.flags.any(CLAIM | OWES)
    }

    pub(super) fn claims(&self) -> bool {
        self.flags.any(CLAIM)
    }

    /// Where there were two heads, the other may have left the lane looking empty.
    pub(super) fn claim(&self) {
        if !self.claims() || !self.is_led() {
            self.flags.raise(CLAIM | LED);
        }
    }

    fn drop_claim(&self) {
        if self.claims() {
            self.flags.lower(CLAIM);
        }
    }

    /// Waits to be the head of the lane, or returns `false` at the deadline. The lane is stuck if the
    /// lock `is_neglected` by a head that has led since the last look.
    pub(super) fn follow(
        &self,
        arrived: Stamp,
        deadline: Option<Instant>,
        is_neglected: impl Fn() -> bool,
    ) -> bool {
        let (mut interval, mut flags, mut is_suspect) = (FIRST_LOOK, 0, MODEL);
        loop {
            let heads = self.heads.load(Relaxed);
            let sleep = if is_suspect { SECOND_LOOK } else { interval };
            let look = now()
                .checked_add(BACKSTOP.unwrap_or(sleep))
                .filter(|&look| deadline.is_none_or(|deadline| look < deadline));
            let token = arrived.0 as usize;
            if self.line().follow_as(token, flags, look.or(deadline)) == Followed::Leads {
                break;
            }
            if look.is_none() {
                return false;
            }
            let is_stuck = self.heads.load(Relaxed) == heads && is_neglected();
            if is_stuck && is_suspect {
                break;
            }
            if !is_stuck {
                interval = interval.saturating_mul(GROWTH);
            }
            (flags, is_suspect) = (SHUFFLED, is_stuck);
        }
        if !MODEL {
            self.heads.fetch_add(1, Relaxed);
        }
        true
    }

    /// Takes out a head that has got the lock.
    pub(super) fn leave_with_lock(&self) {
        self.drop_claim();
        if !self.line().try_close() {
            self.flags.raise(OWES);
        }
    }

    /// Takes out a head that has given up.
    pub(super) fn leave(&self, tenure: u32) {
        self.drop_claim();
        if !self.line().try_close() {
            self.promote(tenure, || ());
        }
    }

    pub(super) fn is_owed_a_head(&self) -> bool {
        self.flags.any(OWES)
    }

    /// Pays what [`leave_with_lock`](Self::leave_with_lock) left owing, and runs `release` after
    /// the last use of the lane.
    pub(super) fn pass_on(&self, tenure: u32, release: impl Fn()) {
        self.flags.lower(OWES);
        self.promote(tenure, release);
    }

    fn promote(&self, tenure: u32, then: impl Fn()) {
        let last = |head: Option<usize>| {
            if let Some(arrived) = head {
                self.tenure.start(Stamp(arrived as u32), tenure);
            }
            then();
        };
        let eldest = || {
            // A follower may arrive after we have read the clock.
            let later = Stamp(Stamp::now().0.wrapping_add(1 << 24));
            self.line()
                .eldest(|token| later.micros_since(Stamp(token as u32)))
        };
        let next = || self.flags.any(SHUFFLED).then(eldest).flatten();
        while !self.line().promote(next(), SHUFFLED, last) {}
    }
}
