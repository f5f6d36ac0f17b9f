//! What a reading thread keeps: its name, and which slot it prefers. Neither needs a destructor.

use lock_support::internal::{MODEL, SIMULATED, address_of};
use std::cell::Cell;

struct Reader {
    /// Zero until [`name`] has asked.
    name: Cell<usize>,
    /// A digest of the others in its line, when it last looked.
    neighbours: Cell<Option<usize>>,
    line: Cell<u32>,
    place: Cell<u8>,
    reads: Cell<u8>,
    moves: Cell<u8>,
}

lock_support::local! {
    static READER: Reader = Reader {
        name: Cell::new(0),
        neighbours: Cell::new(None),
        line: Cell::new(0),
        place: Cell::new(0),
        reads: Cell::new(0),
        moves: Cell::new(0),
    };
}

/// Not zero, and unlike that of any other live thread. It is the same in every copy of this crate,
/// and in the child of a `fork`.
#[inline(always)]
pub(super) fn name() -> usize {
    match READER.with(|reader| reader.name.get()) {
        0 => ask_name(),
        name => name,
    }
}

#[cold]
#[inline(never)]
fn ask_name() -> usize {
    READER.with(|reader| {
        let name = system_name().unwrap_or_else(|| address_of(reader));
        reader.name.set(name);
        // A model's path must not depend on addresses.
        if !MODEL {
            // Fibonacci hashing, and never zero, where `move_on` would stick.
            let hash = (name as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
            reader.line.set(hash as u32 | 1 << 31);
        }
        name
    })
}

/// What the system calls this thread, where it has shared libraries that must agree on that.
fn system_name() -> Option<usize> {
    let name = core::cfg_select! {
        // SAFETY: The call has no preconditions.
        unix => unsafe { libc::pthread_self() as usize },
        // SAFETY: The call has no preconditions.
        windows => unsafe { windows_sys::Win32::System::Threading::GetCurrentThreadId() as usize },
        _ => 0,
    };
    // Modelled and simulated threads are all one to the system.
    (name != 0 && !MODEL && !SIMULATED).then_some(name)
}

/// The slot that this thread tries first in every lock: a number whose low bits choose the line, and
/// a place in that line.
#[inline(always)]
pub(super) fn choice() -> (usize, usize) {
    let (line, place) = READER.with(|reader| (reader.line.get(), reader.place.get()));
    (line as usize, place.into())
}

pub(super) fn prefer_place(place: usize) {
    READER.with(|reader| reader.place.set(place as u8));
}

/// Counts a read, and returns whether it is the one in 256 that looks at the rest of its line.
#[inline(always)]
pub(super) fn is_time_to_look() -> bool {
    READER.with(|reader| {
        reader.reads.update(|reads| reads.wrapping_add(1));
        reader.reads.get() == 0
    })
}

/// Notes a digest of the other threads in its line, and returns whether they have changed.
///
/// Then one is running, and the two take the line from each other. Those that stay the same are
/// descheduled or on a long read, and do no harm.
pub(super) fn has_company(digest: usize) -> bool {
    let last = READER.with(|reader| reader.neighbours.replace(Some(digest)));
    last.is_some_and(|last| last != digest)
}

/// Prefers another line, at random. Returns whether it has moved so often that it needs more lines to
/// choose from.
pub(super) fn move_on() -> bool {
    /// Two threads with two lines have parted after this many moves each, 255 times in 256.
    const MOVES_PER_GROWTH: u8 = if MODEL { 1 } else { 4 };

    READER.with(|reader| {
        // Marsaglia's xorshift.
        let mut choice = reader.line.get();
        choice ^= choice << 13;
        choice ^= choice >> 17;
        reader.line.set(choice ^ choice << 5);
        reader.neighbours.set(None);
        let moves = reader.moves.get() + 1;
        let needs_more = moves == MOVES_PER_GROWTH;
        reader.moves.set(if needs_more { 0 } else { moves });
        needs_more
    })
}
