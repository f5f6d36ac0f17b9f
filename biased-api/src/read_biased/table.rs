//! The cache lines of one lock, which double in number as readers need them.
//!
//! A reader may still be in an outgrown table, so each stays, behind its successor, until the lock is
//! dropped. They come from the system's allocator, on which all copies of this crate agree.

use core::ptr;
use core::sync::atomic::Ordering::{Acquire, Relaxed, SeqCst};
use lock_support::internal::{AtomicPtr, AtomicUsize, MODEL, assume_unshared, cpu_count};
use std::alloc::{GlobalAlloc, Layout, System};

/// With the link, as many as fill 128 bytes. Descheduled readers keep theirs, so a line needs several.
pub(super) const SLOTS: usize = if MODEL { 1 } else { 15 };

/// Six bits, which is what a shift instruction takes without a mask.
const TAG: usize = 63;
const LINE: usize = size_of::<Line>();
const _: () = assert!(LINE.is_power_of_two() && align_of::<Line>() > TAG);

/// The same slot in tables of every size, as a byte offset to take modulo that size.
#[derive(Clone, Copy)]
pub(super) struct Position(usize);

impl Position {
    /// The slot at `place` in the line that the low bits of `line` choose.
    pub(super) const fn new(line: u32, place: usize) -> Self {
        assert!(place < SLOTS);
        Self((line as usize).wrapping_mul(LINE) + place * size_of::<AtomicUsize>())
    }
}

/// Why a table is too small.
#[derive(Clone, Copy)]
pub(super) enum Need {
    /// Running readers share a line.
    Lines,
    /// A line is full of readers, most of whom must be descheduled.
    Slots,
}

impl Need {
    /// Whether a table with this many `lines` should grow no more.
    fn is_met_by(self, lines: usize) -> bool {
        /// Room for about a thousand readers at once. More use the lock's count.
        const FOR_SLOTS: usize = 64;
        /// Zero until it is first needed, since the system is slow to say.
        static CPUS: AtomicUsize = AtomicUsize::new(0);

        match self {
            Self::Slots => lines >= FOR_SLOTS,
            Self::Lines if lines <= 2 => false,
            Self::Lines => {
                if CPUS.load(Relaxed) == 0 {
                    CPUS.store(cpu_count(), Relaxed);
                }
                // With twice as many lines as running readers, each soon finds one of its own.
                lines >= (2 * CPUS.load(Relaxed)).min(1 << 15)
            }
        }
    }
}

/// Processors fetch cache lines of 64 bytes in pairs, or have lines of 128.
#[repr(C, align(128))]
pub(super) struct Line {
    pub(super) slots: [AtomicUsize; SLOTS],
    /// In a table's first line, the table that it replaced.
    outgrown: Table,
}

/// The address of an array of lines with the logarithm of their number in its low bits, or null.
#[derive(Clone, Copy)]
struct Table(*mut Line);

impl Table {
    #[inline(always)]
    fn lines(self) -> Option<*mut [Line]> {
        let first = self.0.map_addr(|address| address & !TAG);
        (!self.0.is_null())
            .then(|| ptr::slice_from_raw_parts_mut(first, 1 << (self.0.addr() & TAG)))
    }

    /// A table of `count` empty lines, a power of two, unless memory is short.
    fn new(count: usize, outgrown: Self) -> Option<Self> {
        // SAFETY: The layout is not empty.
        let first = unsafe { System.alloc(Layout::array::<Line>(count).ok()?) }.cast::<Line>();
        if first.is_null() {
            return None;
        }
        for index in 0..count {
            let line = Line {
                slots: [const { AtomicUsize::new(0) }; SLOTS],
                outgrown,
            };
            line.slots.iter().for_each(assume_unshared);
            // SAFETY: The allocation has room for `count` lines.
            unsafe { first.add(index).write(line) };
        }
        Some(Self(first.map_addr(|it| it | count.ilog2() as usize)))
    }

    /// Frees this table alone, and returns the one that it replaced.
    ///
    /// # Safety
    ///
    /// It must be null or come from `new`, and nobody may use it again.
    unsafe fn free(self) -> Option<Self> {
        let lines = self.lines()?;
        // SAFETY: `new` allocated and filled the lines, and they are ours alone.
        unsafe {
            let (outgrown, layout) = ((*lines)[0].outgrown, Layout::for_value(&*lines));
            lines.drop_in_place();
            System.dealloc(lines.cast(), layout);
            Some(outgrown)
        }
    }
}

/// The newest table, and through it the others.
pub(super) struct Tables(AtomicPtr<Line>);

impl Tables {
    pub(super) const fn new() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()))
    }

    fn view(&self, table: Table) -> Option<&[Line]> {
        // SAFETY: Every table that is reached from `self` was filled before it was published, and
        // lives until `self` is dropped.
        table.lines().map(|lines| unsafe { &*lines })
    }

    #[inline(always)]
    fn load(&self) -> Table {
        // Pairs with `grow`. Both are `SeqCst` so that a writer, which has fenced, finds every table
        // that a reader who did not see it close has used.
        Table(self.0.load(SeqCst))
    }

    /// The newest table, if there is one.
    pub(super) fn newest(&self) -> Option<&[Line]> {
        self.view(self.load())
    }

    /// The slot at `position` in the newest table, or else `home`. Each step between the load and
    /// the slot's address adds to the time of a read, so this does not go through a slice.
    #[inline(always)]
    pub(super) fn slot_or<'a>(
        &'a self,
        position: Position,
        home: &'a AtomicUsize,
    ) -> &'a AtomicUsize {
        self.load().lines().map_or(home, |lines| {
            let offset = position.0 & (lines.len() * LINE - 1);
            // SAFETY: As in `view`. The offset is that of a line of this table, plus that of a slot.
            unsafe { &*lines.cast::<AtomicUsize>().byte_add(offset) }
        })
    }

    /// The lines of all tables.
    pub(super) fn lines(&self) -> impl Iterator<Item = &Line> {
        core::iter::successors(self.newest(), |lines| self.view(lines[0].outgrown)).flatten()
    }

    /// Replaces the newest table with a larger one, if it still has `count` lines and those are too few.
    pub(super) fn grow(&self, count: usize, need: Need) {
        // Acquire pairs with the exchange below, which passes the older tables on to later readers.
        let old = Table(self.0.load(Acquire));
        if self.view(old).map_or(0, <[_]>::len) != count || need.is_met_by(count) {
            return;
        }
        let Some(new) = Table::new((2 * count).max(2), old) else {
            return;
        };
        // Pairs with `load`.
        let published = self.0.compare_exchange(old.0, new.0, SeqCst, Relaxed);
        if published.is_err() {
            // SAFETY: Nobody else has seen it.
            unsafe { new.free() };
        }
    }
}

impl Drop for Tables {
    fn drop(&mut self) {
        let mut table = Table(self.0.load(Relaxed));
        // SAFETY: Nobody else borrows the lock.
        while let Some(outgrown) = unsafe { table.free() } {
            table = outgrown;
        }
    }
}
