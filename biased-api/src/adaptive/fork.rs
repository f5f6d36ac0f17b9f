//! Finishing a change of bias whose thread stayed behind in a `fork`.
//!
//! A reader may be asking for or changing the bias at the instant of a `fork`, and that must not keep
//! the child's readers out. So in a child every thread stamps the lock with the process before it
//! begins either. One that finds a change under way without that stamp knows it for an orphan.

use super::biased::{Base, Biased};
use super::word::State;
use crate::threads::Token;
use core::sync::atomic::Ordering::Relaxed;

impl<B: Base> Biased<B> {
    /// Begins to ask for or change the bias of `owner`, if the word is still `from`. The caller must
    /// have seen that it was, or the stamp could hide an orphan.
    pub(super) fn begin(&self, owner: Token, from: State, to: State) -> bool {
        if let Some(child) = owner.forked_process() {
            // Relaxed: the change publishes it.
            self.stamp.store(child, Relaxed);
        }
        self.word.change(from, to)
    }

    /// Ends the request or change that the caller saw in `state`, if that is an orphan.
    pub(super) fn adopt(&self, state: State) {
        // Relaxed: the swap only chooses one thread, and all that the parent did is before the `fork`.
        let is_ours = |owner: Token| {
            (owner.forked_process()).is_some_and(|child| self.stamp.swap(child, Relaxed) != child)
        };
        match state {
            State::Asked(owner) if is_ours(owner) => {
                self.word.change(state, State::Biased(owner));
            }
            State::Changing { owner, .. } if is_ours(owner) => {
                // SAFETY: If the base is seized, the thread that would have settled it is gone.
                unsafe { self.base.settle_if_seized(self.holds.load(Relaxed)) };
                self.word.publish(State::UNVISITED);
            }
            _ => {}
        }
    }

    /// Takes the first `steps` of a revocation, and then acts as the child of a `fork` would.
    #[cfg(lock_models)]
    pub(super) fn fork_in_revocation(&self, steps: usize) {
        let owner = self.word.get().owner().expect("the lock is biased");
        let states = [State::Asked(owner), State::settling(owner)];
        self.word.publish(states[steps.min(2) - 1]);
        if steps > 2 {
            // SAFETY: The base is seized, and the models call this on the owner.
            unsafe { self.base.settle(self.holds.load(Relaxed)) };
        }
        Token::survive_fork(Some(owner));
    }
}
