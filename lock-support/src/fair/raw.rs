//! The fair lock itself.

use super::flags::{Flags, ROOM};
use super::policy::Wait;
use super::protocol::Protocol;
use crate::api::exclusive::{Exclusive, GuardState, Marker};
use crate::api::tracker::Kind;
use core::{fmt, marker::PhantomData};
#[cfg(feature = "std")]
use {
    super::flags::{ASLEEP, CONDVAR, NOTIFIED, SLOW},
    super::{aside, line::LEAD, notified, protocol::Key, release, room, sleeping::Sleep},
    crate::api::exclusive::Timed,
    crate::condvar::Monitor,
    crate::sync::{HAS_CLOCK, note_plain_release},
    crate::waiting::clock::{Stamp, has_passed},
    crate::waiting::{parking::prepare_to_sleep, usage::Usage},
    std::time::Instant,
};

/// A raw mutex that serves waiters in the order of algorithm `P`, and has them wait by policy `W`.
///
/// The lock crates name it after their algorithm, as in `RawTicketLock<W>`.
#[repr(transparent)]
pub struct RawFair<P, W> {
    protocol: P,
    policy: PhantomData<fn() -> W>,
}

impl<P: Protocol, W: Wait> RawFair<P, W> {
    #[inline]
    fn room_is_occupied(&self) -> bool {
        W::SLEEPS && self.protocol.flags().any(ROOM)
    }
}

/// The slow paths of a lock whose waiters sleep.
#[cfg(feature = "std")]
impl<P: Protocol, W: Wait> RawFair<P, W> {
    /// Takes the lock, or returns `false` at the deadline.
    #[cold]
    #[inline(never)]
    fn acquire_slowly(&self, may_step_aside: bool, deadline: Option<Instant>) -> bool {
        let lock = &self.protocol;
        if has_passed(deadline) {
            return self.try_acquire();
        }
        prepare_to_sleep();
        // Once only, since each look at a busy lock is a cache miss.
        let up = lock.flags().get();
        if may_step_aside {
            aside::avoid_jam(lock, up, deadline);
        }
        let is_served = match deadline {
            Some(deadline) => self.try_acquire() || room::acquire_until(lock, deadline),
            None => {
                if !lock.acquire::<W>() {
                    room::acquire::<W>(lock);
                }
                true
            }
        };
        if is_served && up & (SLOW | ASLEEP) != 0 {
            Usage::note(Stamp::now());
            Usage::time_hold(core::ptr::from_ref(lock).addr());
        }
        is_served
    }
}

// SAFETY: Only `P` grants the lock, and a release only stores and wakes.
unsafe impl<P: Protocol, W: Wait> Exclusive for RawFair<P, W> {
    const UNLOCKED: Self = Self {
        protocol: P::UNLOCKED,
        policy: PhantomData,
    };

    const IS_TRACKED: bool = W::SLEEPS && !GuardState::IS_SEND;
    const KIND: Kind = if W::SLEEPS {
        Kind::Fair
    } else {
        Kind::Spinning
    };

    #[inline]
    fn acquire(&self) {
        #[cfg(feature = "std")]
        if W::SLEEPS {
            if !self.protocol.acquire_if_idle() {
                self.acquire_slowly(W::STEPS_ASIDE, None);
            }
            return;
        }
        self.protocol.acquire::<W>();
    }

    #[inline]
    fn try_acquire(&self) -> bool {
        !self.room_is_occupied() && self.protocol.try_acquire()
    }

    #[inline]
    unsafe fn release(&self) {
        // SAFETY: The caller holds the lock.
        unsafe {
            #[cfg(feature = "std")]
            if W::SLEEPS {
                return match HAS_CLOCK && self.protocol.release_if_unflagged::<W>() {
                    true => note_plain_release(),
                    false => release::release::<W>(&self.protocol, false),
                };
            }
            self.protocol.release::<W>();
        }
    }

    #[inline]
    unsafe fn release_fairly(&self) {
        // SAFETY: The caller holds the lock.
        unsafe {
            #[cfg(feature = "std")]
            if W::SLEEPS && self.protocol.flags().any(NOTIFIED) {
                return release::release::<W>(&self.protocol, true);
            }
            self.release();
        }
    }

    #[cold]
    unsafe fn give_way(&self) {
        // SAFETY: The caller holds the lock.
        unsafe { self.release_fairly() };
        #[cfg(feature = "std")]
        if W::SLEEPS {
            self.acquire_slowly(false, None);
            return;
        }
        self.acquire();
    }

    #[inline]
    fn is_held(&self) -> bool {
        self.protocol.is_held() || self.room_is_occupied()
    }

    #[inline]
    fn is_wanted(&self) -> bool {
        #[cfg(feature = "std")]
        if W::SLEEPS && self.protocol.flags().any(NOTIFIED) {
            return true;
        }
        self.protocol.has_queue() || self.room_is_occupied()
    }
}

#[cfg(feature = "std")]
// SAFETY: The room takes the lock only through `P`.
unsafe impl<P: Protocol, W: Sleep> Timed for RawFair<P, W> {
    type Monitor = Self;

    #[inline]
    fn acquire_until(&self, deadline: Option<Instant>) -> bool {
        self.acquire_slowly(W::STEPS_ASIDE, deadline)
    }

    fn with_monitor<T>(&self, wait: impl FnOnce(&Self) -> T) -> T {
        wait(self)
    }
}

#[cfg(feature = "std")]
// SAFETY: The key is within the protocol, which vouches for `try_acquire`.
unsafe impl<P: Protocol, W: Sleep> Monitor for RawFair<P, W> {
    fn key(this: *const Self) -> usize {
        Key::Notified.of(this.cast::<P>())
    }

    fn expect_notified(&self) -> usize {
        if !self.protocol.flags().any(CONDVAR) {
            self.protocol.flags().raise(CONDVAR);
        }
        notified::token(Stamp::now())
    }

    fn receive(&self) -> bool {
        self.protocol.flags().raise(NOTIFIED);
        notified::note_notification();
        // Those in the room do not count, since they may give up.
        self.protocol.try_acquire()
    }

    fn resume(&self, call: Option<usize>) {
        notified::note_waking(call == Some(LEAD));
        if call == Some(LEAD) {
            room::lead(&self.protocol, None);
        } else if !self.try_acquire() {
            self.acquire_slowly(false, None);
        }
    }
}

crate::impl_raw_mutex!(base [P: Protocol, W: Wait] RawFair<P, W>, GuardState);
crate::impl_raw_mutex!(fair [P: Protocol, W: Wait] RawFair<P, W>);
#[cfg(feature = "std")]
crate::impl_raw_mutex!(timed [P: Protocol, W: Sleep] RawFair<P, W>);

impl<P: Protocol, W: Wait> fmt::Debug for RawFair<P, W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RawFair")
            .field("locked", &self.is_held())
            .finish()
    }
}
