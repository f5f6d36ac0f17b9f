//! The lock's fields, and the one step that takes it.

use super::lane::Lane;
use super::state::{Class, State};
use crate::sync::AtomicU16;
use crate::waiting::clock::Stamp;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

/// All that does not depend on the public type's parameters, so that it is compiled once.
pub(super) struct Word {
    state: AtomicU16,
    pub(super) heavy: Lane,
    pub(super) light: Lane,
}

impl Word {
    pub(super) const fn new() -> Self {
        Self {
            state: AtomicU16::new(State::FREE.0),
            heavy: Lane::new(),
            light: Lane::new(),
        }
    }

    pub(super) fn lane(&self, class: Class) -> &Lane {
        match class {
            Class::Heavy => &self.heavy,
            Class::Light => &self.light,
        }
    }

    #[inline]
    pub(super) fn state(&self) -> State {
        State(self.state.load(Relaxed))
    }

    #[inline]
    pub(super) fn take(&self, from: State, to: State) -> bool {
        // Acquire pairs with the store in `release_as`.
        self.state
            .compare_exchange(from.0, to.0, Acquire, Relaxed)
            .is_ok()
    }

    pub(super) fn is_open(&self, state: State) -> bool {
        state == State::FREE
            || !state.is_held()
                && (!self.lane(state.class()).is_led() || state.has_lapsed(Stamp::now))
    }

    /// Takes the lock if it is open to all, or kept for the class that the caller `leads`.
    pub(super) fn attempt(&self, leads: Option<Class>) -> bool {
        let state = self.state();
        if state == State::FREE {
            return self.take(state, State::HELD);
        }
        let is_ours = !state.is_held() && leads == Some(state.class());
        if !((is_ours || self.is_open(state)) && self.take(state, state.taken())) {
            return false;
        }
        if !is_ours && state.has_lapsed(Stamp::now) {
            // The absent head loses its place. It claims again if it ever runs.
            self.lane(state.class()).leave_with_lock();
        }
        true
    }

    #[inline]
    pub(super) fn release_as(&self, state: State) {
        // Release pairs with `take`.
        self.state.store(state.0, Release);
    }
}
