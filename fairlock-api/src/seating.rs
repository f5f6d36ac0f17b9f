//! Which seat a waiter asks for. It affects order and locality, never exclusion.
//!
//! With each CPU on its own seat, a sweep visits neighbouring CPUs together, which keeps the data
//! within one NUMA node for as long as it can. But threads share CPUs and move between them, and
//! one that changed seats freely could be served twice in a sweep. So a thread moves to its CPU's
//! seat only when that overtakes nobody, or when that is where it last waited.

pub(crate) use imp::{remember, wanted};

#[cfg(all(feature = "std", target_os = "linux", not(loom), not(miri)))]
mod imp {
    use crate::word::{Place, SEATS, Word};
    use core::cell::Cell;

    std::thread_local! {
        static LAST: Cell<Option<Place>> = const { Cell::new(None) };
    }

    /// A vacant seat that suits this thread better than the end of the sweep.
    pub(crate) fn wanted(word: Word) -> Option<u32> {
        // A lone waiter is next wherever it sits.
        if !word.has_waiters() {
            return None;
        }
        // SAFETY: The call has no preconditions.
        let seat = u32::try_from(unsafe { libc::sched_getcpu() }).ok()? % SEATS;
        let is_ours = LAST.get() == Some(Place::Seat(seat));
        (word.is_vacant(seat) && (is_ours || word.comes_last(seat))).then_some(seat)
    }

    pub(crate) fn remember(place: Place) {
        LAST.set(Some(place));
    }
}

/// Where the CPU is unknown, every waiter goes to the end of the sweep.
#[cfg(not(all(feature = "std", target_os = "linux", not(loom), not(miri))))]
mod imp {
    use crate::word::{Place, Word};

    pub(crate) fn wanted(_: Word) -> Option<u32> {
        None
    }

    pub(crate) fn remember(_: Place) {}
}
