//! Which seat a waiter asks for. It affects order and locality, never exclusion.
//!
//! With each CPU on its own seat, a sweep visits neighbouring CPUs together, which keeps the data
//! within one NUMA node for as long as it can. But threads share CPUs and move between them, and
//! one that changed seats freely could be served twice in a sweep. So a thread moves to its CPU's
//! seat only when that overtakes nobody, or when that is where it last waited.

pub(crate) use imp::{remember, wanted};

#[cfg(all(feature = "std", not(lock_models)))]
mod imp {
    use crate::word::{Place, SEATS, Word};
    use core::cell::Cell;
    use lock_support::internal::current_cpu;

    lock_support::local! {
        static LAST: Cell<Option<Place>> = Cell::new(None);
    }

    /// A vacant seat that suits this thread better than the end of the sweep.
    pub(crate) fn wanted(word: Word) -> Option<u32> {
        // A lone waiter is next wherever it sits.
        if !word.has_waiters() {
            return None;
        }
        let seat = current_cpu()? % SEATS;
        let is_ours = LAST.get() == Some(Place::Seat(seat));
        (word.is_vacant(seat) && (is_ours || word.comes_last(seat))).then_some(seat)
    }

    pub(crate) fn remember(place: Place) {
        LAST.set(Some(place));
    }
}

/// Where the CPU is unknown, every waiter goes to the end of the sweep.
#[cfg(not(all(feature = "std", not(lock_models))))]
mod imp {
    use crate::word::{Place, Word};

    pub(crate) fn wanted(_: Word) -> Option<u32> {
        None
    }

    pub(crate) fn remember(_: Place) {}
}
