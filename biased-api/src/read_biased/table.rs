//! The slots in which readers announce themselves, shared by all locks.
//!
//! Each copy of this crate allocates one table and never frees it, so a lock needs no destructor, and
//! may point to the table of a plug-in that has been unloaded.
//!
//! | A slot's word | Meaning                                           | Who may change it |
//! |---------------|---------------------------------------------------|-------------------|
//! | zero          | never used                                        | any reader        |
//! | a name (even) | idle, and kept for that thread                    | any reader        |
//! | an id (odd)   | a thread is reading that lock, or about to check  | that thread       |

use crate::loads::{equals, unraced};
#[cfg(not(target_has_atomic = "64"))]
use bounded_api::portable::TryUpdate;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use core::{ptr, slice};
#[cfg(target_has_atomic = "64")]
pub(super) use lock_support::internal::AtomicU64;
use lock_support::internal::{AtomicPtr, AtomicUsize, MODEL, assume_unshared, cpu_count};
#[cfg(not(target_has_atomic = "64"))]
pub(super) use portable_atomic::AtomicU64;
use std::alloc::{GlobalAlloc, Layout, System};

/// As many as fill a line.
const SLOTS: usize = if MODEL { 1 } else { 5 };
/// Descheduled readers keep their slots, so even a small machine needs some lines to spare.
const FEWEST_LINES: usize = 16;

/// Stands for a thread. It is even and not zero.
pub(super) type Name = u64;
/// Stands for one lock among those of a table, wherever it moves. It is odd, and never used again.
pub(super) type Id = u64;

#[repr(C)]
pub(super) struct Slot {
    /// The thread whose read the word announces, or zero. It is first so that `equals` needs no offset.
    reader: AtomicU64,
    word: AtomicU64,
    /// That read's lock, again. On Intel's processors it takes 2 ns longer to load the word, which an
    /// atomic instruction has just written.
    lock: AtomicU64,
}

impl Slot {
    /// Announces a read of `lock`, if the slot is kept for the caller, `name`.
    #[inline(always)]
    pub(super) fn enter(&self, name: Name, lock: Id) -> bool {
        // Pairs with the closer's fence. It also acquires the last reader's `leave`, which our own
        // then passes on to the closer.
        // Using the name that it returns saves a copy of ours.
        let Ok(name) = self.word.compare_exchange(name, lock, SeqCst, Relaxed) else {
            return false;
        };
        self.lock.store(lock, Relaxed);
        self.reader.store(name, Relaxed);
        true
    }

    /// Ends the announcement of the caller, `name`.
    #[inline(always)]
    pub(super) fn leave(&self, name: Name) {
        self.reader.store(0, Relaxed);
        // Release pairs with `is_reading` and `enter`.
        self.word.store(name, Release);
    }

    pub(super) fn is_reading(&self, lock: Id) -> bool {
        // Acquire pairs with `leave`.
        self.word.load(Acquire) == lock
    }

    /// Whether the caller, `name`, has announced a read of `lock` here.
    #[inline(always)]
    pub(super) fn is_read_by(&self, name: Name, lock: Id) -> bool {
        // SAFETY: A thread that finds its own name wrote it, or began after the one that did. So the
        // slot is the caller's until it leaves.
        equals!(self.reader, name) && unsafe { unraced!(self.lock) } == lock
    }

    pub(super) fn awaits(&self, name: Name) -> bool {
        self.word.load(Relaxed) == name
    }

    /// Keeps the slot for the caller, `name`, unless it is in use.
    pub(super) fn claim(&self, name: Name) -> bool {
        let take = |word: u64| word.is_multiple_of(2).then_some(name);
        // Relaxed: a read-modify-write carries the last `leave` along.
        self.word.try_update(Relaxed, Relaxed, take).is_ok()
    }
}

/// Processors fetch cache lines of 64 bytes in pairs, or have lines of 128.
#[repr(C, align(128))]
pub(super) struct Line(pub(super) [Slot; SLOTS], Link);

/// The index of the next line that a thread with many reads uses, in a ring. It only says where to look
/// first, so it is `Relaxed`, and no model follows it.
type Link = core::sync::atomic::AtomicUsize;

/// The lines follow it in the same allocation.
#[repr(align(128))]
pub(super) struct Table {
    lines: &'static [Line],
    ids: AtomicU64,
    moves: AtomicUsize,
}

impl Table {
    /// The table of this copy of the crate, unless memory is short.
    pub(super) fn ours() -> Option<&'static Self> {
        static OURS: TableRef = TableRef::new();

        OURS.get().or_else(|| {
            // With twice as many lines as running readers, each soon finds one of its own.
            let count = if MODEL {
                2
            } else {
                FEWEST_LINES.max(2 * cpu_count())
            };
            let lines = Layout::array::<Line>(count).ok()?;
            let (layout, offset) = Layout::new::<Self>().extend(lines).ok()?;
            // SAFETY: The layout is not empty. The system's allocator outlasts a plug-in's own.
            let new = ptr::NonNull::new(unsafe { System.alloc(layout) })?;
            // SAFETY: The allocation has room for the table, and for `count` lines at `offset`. It is
            // freed only if nobody else has seen it.
            unsafe {
                let table =
                    Self::build(new.cast().as_ptr(), new.add(offset).cast().as_ptr(), count);
                let winner = OURS.get_or_set(table);
                if !ptr::eq(winner, table) {
                    System.dealloc(new.as_ptr(), layout);
                }
                Some(winner)
            }
        })
    }

    /// # Safety
    ///
    /// There must be room for a table at `place` and for `count` lines at `first`, while it is used.
    unsafe fn build(place: *mut Self, first: *mut Line, count: usize) -> &'static Self {
        let slot = || Slot {
            reader: AtomicU64::new(0),
            word: AtomicU64::new(0),
            lock: AtomicU64::new(0),
        };
        // SAFETY: The caller has made room, and each part is written before it is borrowed.
        let table = unsafe {
            (0..count).for_each(|at| {
                first
                    .add(at)
                    .write(Line([(); SLOTS].map(|()| slot()), Link::new(at)))
            });
            place.write(Self {
                lines: slice::from_raw_parts(first, count),
                ids: AtomicU64::new(0),
                moves: AtomicUsize::new(0),
            });
            &*place
        };
        table.slots().for_each(|slot| assume_unshared(&slot.word));
        table
    }

    pub(super) fn lines(&self) -> &'static [Line] {
        self.lines
    }

    pub(super) fn slots(&self) -> impl Iterator<Item = &'static Slot> + use<> {
        self.lines.iter().flat_map(|line| &line.0)
    }

    /// The index of the line that `part` is in, which is one of ours.
    fn index_of<T>(&self, part: &T) -> usize {
        (ptr::from_ref(part).addr() - self.lines.as_ptr().addr()) / size_of::<Line>()
    }

    /// The first slot that is `wanted` in the line of `seat`, or else in the others of its ring.
    #[inline]
    pub(super) fn find_near(
        &self,
        seat: &Slot,
        mut wanted: impl FnMut(&&'static Slot) -> bool,
    ) -> Option<&'static Slot> {
        /// Another thread that takes a line can leave a ring that does not close.
        const LONGEST_RING: usize = 8;

        let first = self.index_of(seat);
        let mut at = first;
        for _ in 0..LONGEST_RING {
            let Line(slots, link) = &self.lines[at];
            let (found, next) = (slots.iter().find(&mut wanted), link.load(Relaxed));
            if found.is_some() || next == first || next == at {
                return found;
            }
            at = next;
        }
        None
    }

    /// Puts `line` in the ring of `seat` if the caller, `name`, is still reading there, and otherwise in
    /// none. So a thread that holds more reads than a line has slots keeps to the same few lines.
    pub(super) fn link(&self, line: &Line, seat: Option<&Slot>, name: Name) {
        let is_reading = |old: &&Line| old.0.iter().any(|slot| slot.reader.load(Relaxed) == name);
        let (at, old) = (
            self.index_of(line),
            seat.map(|seat| &self.lines[self.index_of(seat)]),
        );
        let old = old
            .filter(|old| !MODEL && !ptr::eq(*old, line))
            .filter(is_reading);
        line.1
            .store(old.map_or(at, |old| old.1.swap(at, Relaxed)), Relaxed);
    }

    /// The line that was handed out longest ago.
    pub(super) fn next_line(&self) -> &'static Line {
        &self.lines[self.moves.fetch_add(1, Relaxed) % self.lines.len()]
    }

    pub(super) fn new_id(&self) -> Id {
        2 * self.ids.fetch_add(1, Relaxed) + 1
    }
}

/// A table or none.
pub(super) struct TableRef(AtomicPtr<Table>);

impl TableRef {
    pub(super) const fn new() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()))
    }

    #[inline(always)]
    pub(super) fn get(&self) -> Option<&'static Table> {
        // SAFETY: It holds only `&'static Table`s. Acquire pairs with the two methods below.
        unsafe { self.0.load(Acquire).as_ref() }
    }

    #[inline(always)]
    pub(super) fn set(&self, table: Option<&'static Table>) {
        let table = table.map_or(ptr::null(), ptr::from_ref);
        // Release pairs with `get`.
        self.0.store(table.cast_mut(), Release);
    }

    pub(super) fn get_or_set(&self, table: &'static Table) -> &'static Table {
        let new = ptr::from_ref(table).cast_mut();
        // Release pairs with `get`, and with the Acquire of a thread that loses here.
        match (self.0).compare_exchange(ptr::null_mut(), new, Release, Acquire) {
            Ok(_) => table,
            // SAFETY: As in `get`.
            Err(winner) => unsafe { &*winner },
        }
    }
}

#[cfg(all(test, not(any(lock_models, lock_simulator))))]
mod tests {
    use super::super::reader::{Seat, enter, find};
    use super::*;

    #[test]
    fn a_thread_with_many_reads_keeps_to_its_lines() {
        for reads in [5, 6, 16, 32] {
            let place = Box::leak(Box::<Table>::new_uninit());
            let lines = Box::leak(Box::<[Line]>::new_uninit_slice(FEWEST_LINES));
            // SAFETY: Both allocations are of the right size, and stay for good.
            let table = unsafe {
                Table::build(place.as_mut_ptr(), lines.as_mut_ptr().cast(), FEWEST_LINES)
            };
            let locks = Vec::from_iter((0..reads).map(|_| table.new_id()));
            for _ in 0..20 {
                assert!(locks.iter().all(|&lock| enter(table, lock).is_some()));
                for &lock in &locks {
                    let Seat(slot, name) = find(table, lock).unwrap();
                    slot.leave(name);
                }
            }
            assert_eq!(table.moves.load(Relaxed), usize::div_ceil(reads, SLOTS));
        }
    }
}
