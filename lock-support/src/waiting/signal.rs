//! A queue whose sleepers are woken *after* a release, when their lock may be gone.
//!
//! By then another lock may have sleepers at the same address. So these are told apart by a token
//! whose two lowest bits are set, and all of them put up with being woken for nothing.

use super::clock::Stamp;
use super::parking::{Sleep, Slept};
use crate::sync::unpark_filter;
use core::cell::Cell;
use parking_lot_core::{FilterOp, ParkToken, UnparkToken};
use std::time::{Duration, Instant};

const MARK: usize = 0b11;

/// Whether `token` is that of a sleeper at a [`Signal`].
pub(crate) fn is_marked(token: usize) -> bool {
    token & MARK == MARK
}

/// How a sleep at a [`Signal`] ended.
#[derive(Clone, Copy, PartialEq)]
pub enum Heard {
    /// It did not begin.
    Nothing,
    /// It was woken with the others.
    Call {
        /// Whether it gave the earliest time of arrival among them.
        is_eldest: bool,
        /// What the waker passed.
        is_urgent: bool,
    },
    /// The lock's own timer fired.
    Timer,
    /// The caller's deadline passed.
    Deadline,
}

/// Such a queue. It is only an address.
#[derive(Clone, Copy)]
pub struct Signal(usize);

impl Signal {
    /// The queue of byte `BYTE` of `lock`.
    #[inline(always)]
    pub fn of<const BYTE: usize, L>(lock: &L) -> Self {
        const { assert!(BYTE < size_of::<L>()) };
        Self(core::ptr::from_ref(lock).addr() + BYTE)
    }

    /// Sleeps if `validate`, for a thread that has waited since it `arrived`. If nobody wakes it and
    /// it leaves the queue empty, it runs `emptied`. Both run under the queue's lock.
    ///
    /// # Safety
    ///
    /// The caller must borrow the lock. The closures must not panic or call into `parking_lot_core`.
    pub unsafe fn sleep(
        self,
        arrived: Stamp,
        timer: Option<Duration>,
        deadline: Option<Instant>,
        validate: impl FnOnce() -> bool,
        emptied: impl FnOnce(),
    ) -> Heard {
        let token = arrived.0 as usize | MARK;
        let sleep = Sleep {
            key: self.0,
            token,
            timer,
            deadline,
        };
        // SAFETY: The caller's promise is the same.
        match unsafe { sleep.run(validate, emptied) } {
            Slept::Refused => Heard::Nothing,
            Slept::Woken(call) => Heard::Call {
                is_eldest: call | MARK == token,
                is_urgent: call & 1 != 0,
            },
            Slept::Timer => Heard::Timer,
            Slept::Deadline => Heard::Deadline,
        }
    }

    /// Wakes all its sleepers.
    #[cold]
    #[inline(never)]
    #[cfg_attr(lock_models, track_caller)]
    pub fn wake(self, is_urgent: bool) {
        self.wake_up_to(usize::MAX, is_urgent);
    }

    /// Wakes the first `most` of them, and returns whether it had any.
    #[cfg_attr(lock_models, track_caller)]
    pub fn wake_up_to(self, mut most: usize, is_urgent: bool) -> bool {
        let eldest = Cell::new(None::<u32>);
        let pick = |ParkToken(token)| {
            if !is_marked(token) {
                return FilterOp::Skip;
            }
            if most == 0 {
                return FilterOp::Stop;
            }
            most -= 1;
            let is_earlier = |than| (token as u32).wrapping_sub(than).cast_signed() < 0;
            if eldest.get().is_none_or(is_earlier) {
                eldest.set(Some(token as u32));
            }
            FilterOp::Unpark
        };
        let call =
            |_| UnparkToken(eldest.get().unwrap_or(0) as usize & !MARK | usize::from(is_urgent));
        // SAFETY: It wakes only sleepers of this kind, and the closures neither panic nor park.
        unsafe { unpark_filter(self.0, pick, call) };
        eldest.get().is_some()
    }
}
