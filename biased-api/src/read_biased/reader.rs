//! What a reading thread keeps: its name, and its *seat*, the slot that it used last.
//!
//! A thread that finds no idle slot of its own in its seat's line moves to another line, and evicts
//! whoever is idle there. So running threads end up in a line each, and none has to give one back.

use super::table::{Id, Name, Slot, Table};
use core::ptr;
use lock_support::internal::{MODEL, SIMULATED, address_of};
use std::cell::Cell;

/// How many lines a thread tries for one that nobody is reading in, before it shares the last.
const MOVES: usize = if MODEL { 1 } else { 3 };

struct Reader {
    /// Zero until [`name`] has asked.
    name: Cell<Name>,
    /// The table that `seat` is in. Until there is one it is neither null nor a table's address.
    table: Cell<*const Table>,
    seat: Cell<*const Slot>,
}

impl Reader {
    const fn new() -> Self {
        Self {
            name: Cell::new(0),
            table: Cell::new(ptr::without_provenance(1)),
            seat: Cell::new(ptr::null()),
        }
    }

    #[inline(always)]
    fn seat_in(&self, table: Option<&Table>) -> Option<Seat> {
        let is_there = self.table.get() == table.map_or(ptr::null(), ptr::from_ref);
        is_there.then(|| {
            let seat = self.seat.get();
            // SAFETY: `sit` has run, and stored a `&'static Slot`. Saying so saves a test for null.
            unsafe {
                core::hint::assert_unchecked(!seat.is_null());
                Seat(&*seat, self.name.get())
            }
        })
    }

    fn sit(&self, table: &Table, Seat(slot, name): Seat) {
        self.name.set(name);
        self.seat.set(slot);
        self.table.set(table);
    }
}

lock_support::local! {
    static READER: Reader = Reader::new();
}
lock_support::local! {
    /// A copy for releases. With one thread-local for both ends of a hold, the compiler keeps its
    /// address in a register throughout, and saving that register costs three more instructions.
    static LEAVER: Reader = Reader::new();
}

/// A slot, and the name of the calling thread.
#[derive(Clone, Copy)]
pub(super) struct Seat(pub(super) &'static Slot, pub(super) Name);

/// The caller's seat, if that is in `table`.
#[inline(always)]
pub(super) fn seat_in(table: Option<&Table>) -> Option<Seat> {
    READER.with(|reader| reader.seat_in(table))
}

/// The same, for a release.
#[inline(always)]
pub(super) fn seat_to_leave(table: Option<&Table>) -> Option<Seat> {
    LEAVER.with(|reader| reader.seat_in(table))
}

/// Announces a read of `lock` in some slot of `table`, unless it finds none free.
pub(super) fn enter(table: &Table, lock: Id) -> Option<&'static Slot> {
    let name = name();
    let enter = |slot: &&Slot| slot.awaits(name) && slot.enter(name, lock);
    let seat = seat_in(Some(table)).map(|Seat(seat, _)| seat);
    let stay = match seat {
        Some(seat) => table.find_near(seat, enter),
        // It may have had a line here before it read a lock of another table.
        None => (table.lines().iter())
            .filter(|line| line.0.iter().all(|slot| slot.awaits(name)))
            .find_map(|line| line.0.iter().find(enter)),
    };
    let move_on = |moves| {
        let line = table.next_line();
        let in_use = line.0.iter().filter(|slot| !slot.claim(name)).count();
        let slot = (in_use == 0 || moves == MOVES).then(|| line.0.iter().find(enter))??;
        table.link(line, seat, name);
        Some(slot)
    };
    let slot = stay.or_else(|| (1..=MOVES).find_map(move_on))?;
    READER.with(|reader| reader.sit(table, Seat(slot, name)));
    LEAVER.with(|reader| reader.sit(table, Seat(slot, name)));
    Some(slot)
}

/// A slot of `table` in which the caller has announced a read of `lock`, through any copy of the crate.
pub(super) fn find(table: &Table, lock: Id) -> Option<Seat> {
    let name = name();
    let is_ours = |slot: &&Slot| slot.is_read_by(name, lock);
    let nearby = seat_in(Some(table)).and_then(|it| table.find_near(it.0, is_ours));
    let slot = nearby.or_else(|| table.slots().find(is_ours))?;
    Some(Seat(slot, name))
}

/// Unlike that of any other live thread. It is the same in every copy of this crate, and in the child
/// of a `fork`.
pub(super) fn name() -> Name {
    READER.with(|reader| {
        if reader.name.get() == 0 {
            // No two threads differ in the top bit of an address alone.
            let name = system_name().unwrap_or_else(|| address_of(reader));
            reader.name.set((name as Name) << 1);
        }
        reader.name.get()
    })
}

/// What the system calls this thread, where it has shared libraries that must agree on that.
fn system_name() -> Option<usize> {
    let name = core::cfg_select! {
        // A model's path must not depend on whether a thread reuses the address of another.
        lock_models => {{
            static LAST: std::sync::atomic::AtomicUsize = std::sync::atomic::AtomicUsize::new(0);
            LAST.fetch_add(1, core::sync::atomic::Ordering::Relaxed) + 1
        }}
        // SAFETY: The call has no preconditions.
        unix => unsafe { libc::pthread_self() as usize },
        // SAFETY: The call has no preconditions.
        windows => unsafe { windows_sys::Win32::System::Threading::GetCurrentThreadId() as usize },
        _ => 0,
    };
    // Simulated threads are all one to the system.
    (name != 0 && !SIMULATED).then_some(name)
}
