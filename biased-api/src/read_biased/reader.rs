//! What a reading thread keeps: its name, and which slot it prefers. Neither needs a destructor.

use super::table::Position;
use lock_support::internal::{MODEL, SIMULATED, address_of, hash_of};
use std::cell::Cell;

/// Neither a name nor a free slot.
const UNNAMED: usize = usize::MAX;

struct Reader {
    /// [`UNNAMED`] until [`name`] has asked.
    name: Cell<usize>,
    /// `line` and `place`, ready for use.
    position: Cell<Position>,
    /// A digest of the others in its line, when it last looked.
    neighbours: Cell<Option<usize>>,
    line: Cell<u32>,
    place: Cell<u8>,
    reads_left: Cell<u8>,
    moves: Cell<u8>,
}

impl Reader {
    fn prefer(&self, line: u32, place: u8) {
        self.line.set(line);
        self.place.set(place);
        self.position.set(Position::new(line, place.into()));
    }
}

lock_support::local! {
    static READER: Reader = Reader {
        name: Cell::new(UNNAMED),
        position: Cell::new(Position::new(0, 0)),
        neighbours: Cell::new(None),
        line: Cell::new(0),
        place: Cell::new(0),
        reads_left: Cell::new(0),
        moves: Cell::new(0),
    };
}

/// Not zero, and unlike that of any other live thread. It is the same in every copy of this crate,
/// and in the child of a `fork`.
pub(super) fn name() -> usize {
    match known_name() {
        UNNAMED => ask_name(),
        name => name,
    }
}

/// [`name`] if that has been called, and otherwise a value that no slot holds.
#[inline(always)]
pub(super) fn known_name() -> usize {
    READER.with(|reader| reader.name.get())
}

fn ask_name() -> usize {
    READER.with(|reader| {
        let name = system_name().unwrap_or_else(|| address_of(reader));
        reader.name.set(name);
        // A model's path must not depend on addresses.
        if !MODEL {
            // Never zero, where `move_on` would stick.
            reader.prefer((hash_of(name) >> 32) as u32 | 1 << 31, 0);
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
    (![0, UNNAMED].contains(&name) && !MODEL && !SIMULATED).then_some(name)
}

/// The slot that this thread tries first in every lock.
#[inline(always)]
pub(super) fn position() -> Position {
    READER.with(|reader| reader.position.get())
}

/// A number whose low bits choose the line of that slot.
pub(super) fn line() -> usize {
    READER.with(|reader| reader.line.get()) as usize
}

pub(super) fn prefer_place(place: usize) {
    READER.with(|reader| reader.prefer(reader.line.get(), place as u8));
}

/// Counts a read, and returns whether it is the one in 256 that looks at the rest of its line. If
/// not, [`known_name`] is the thread's name.
#[inline(always)]
pub(super) fn is_time_to_look() -> bool {
    READER.with(|reader| {
        let left = reader.reads_left.get().checked_sub(1);
        left.map(|left| reader.reads_left.set(left)).is_none()
    })
}

/// Starts that count again, and returns the thread's name.
pub(super) fn begin_look() -> usize {
    let name = name();
    READER.with(|reader| reader.reads_left.set(u8::MAX));
    name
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
        reader.prefer(choice ^ choice << 5, reader.place.get());
        reader.neighbours.set(None);
        let moves = reader.moves.get() + 1;
        let needs_more = moves == MOVES_PER_GROWTH;
        reader.moves.set(if needs_more { 0 } else { moves });
        needs_more
    })
}
