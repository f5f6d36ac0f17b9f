//! The fair lock itself.

use super::policy::Wait;
use super::protocol::{Protocol, ROOM};
use crate::api::exclusive::{Exclusive, GuardState, Marker};
use crate::waiting::flags::Flags;
use core::{fmt, marker::PhantomData};
#[cfg(feature = "std")]
use {
    super::{aside::Jam, room, sleeping::Sleep},
    crate::api::exclusive::Timed,
    crate::waiting::bell::Bell,
    crate::waiting::parking::prepare_to_sleep,
    crate::waiting::release::release_with,
};

/// A raw mutex that serves waiters in the order of algorithm `P`, and has them wait by policy `W`.
///
/// The lock crates name it after their algorithm, as in `RawTicketLock<W>`.
pub struct RawFair<P, W> {
    protocol: P,
    policy: PhantomData<fn() -> W>,
}

impl<P: Protocol, W: Wait> RawFair<P, W> {
    #[inline]
    fn room_is_occupied(&self) -> bool {
        W::SLEEPS && self.protocol.flags().any(ROOM)
    }

    /// Whether this call of `lock` must go the slow way even to an idle lock.
    #[inline]
    fn is_time_to_look(&self) -> bool {
        core::cfg_select! {
            feature = "std" => W::STEPS_ASIDE && Jam::is_time_to_look(Bell::of(&self.protocol)),
            _ => false,
        }
    }

    /// Takes a place at once, and waits for the lock.
    #[inline]
    fn acquire_in_order(&self) {
        #[cfg(feature = "std")]
        if W::SLEEPS {
            prepare_to_sleep();
        }
        if !self.protocol.acquire::<W>() {
            core::cfg_select! {
                feature = "std" => room::acquire::<W>(&self.protocol),
                _ => unreachable!("only sleeping locks have a waiting room"),
            }
        }
    }

    #[cold]
    #[inline(never)]
    fn acquire_slowly(&self) {
        #[cfg(feature = "std")]
        if W::STEPS_ASIDE {
            prepare_to_sleep();
            Jam::of(Bell::of(&self.protocol)).avoid(&self.protocol);
        }
        self.acquire_in_order();
    }
}

// SAFETY: Only `P` grants the lock, and a release only stores and wakes.
unsafe impl<P: Protocol, W: Wait> Exclusive for RawFair<P, W> {
    const UNLOCKED: Self = Self {
        protocol: P::UNLOCKED,
        policy: PhantomData,
    };

    const IS_TRACKED: bool = W::SLEEPS && !GuardState::IS_SEND;

    #[inline]
    fn acquire(&self) {
        if !W::SLEEPS {
            self.acquire_in_order();
        } else if self.is_time_to_look() || !self.protocol.acquire_if_idle() {
            self.acquire_slowly();
        }
    }

    #[inline]
    fn try_acquire(&self) -> bool {
        !self.room_is_occupied() && self.protocol.try_acquire()
    }

    #[inline]
    unsafe fn release(&self) {
        #[cfg(feature = "std")]
        if W::SLEEPS {
            // SAFETY: The caller holds the lock.
            return release_with(Bell::of(&self.protocol), || unsafe {
                self.protocol.release::<W>()
            });
        }
        // SAFETY: The caller holds the lock.
        let _ = unsafe { self.protocol.release::<W>() };
    }

    #[cold]
    unsafe fn give_way(&self) {
        // SAFETY: The caller holds the lock.
        unsafe { self.release() };
        self.acquire_in_order();
    }

    #[inline]
    fn is_held(&self) -> bool {
        self.protocol.is_held() || self.room_is_occupied()
    }

    #[inline]
    fn is_wanted(&self) -> bool {
        #[cfg(feature = "std")]
        if W::SLEEPS && Bell::of(&self.protocol).has_notified() {
            return true;
        }
        self.protocol.has_queue() || self.room_is_occupied()
    }
}

#[cfg(feature = "std")]
// SAFETY: The room takes the lock only through `P`, which vouches for `is_held`.
unsafe impl<P: Protocol, W: Sleep> Timed for RawFair<P, W> {
    #[inline]
    fn acquire_until(&self, deadline: Option<std::time::Instant>) -> bool {
        self.try_acquire()
            || match deadline {
                Some(deadline) => room::acquire_until(&self.protocol, deadline),
                None => {
                    self.acquire_in_order();
                    true
                }
            }
    }

    fn bell(&self) -> Bell {
        Bell::of(&self.protocol)
    }

    fn will_ring(&self) -> bool {
        // Those in the room do not count, since they may give up.
        self.protocol.is_held()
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
