//! Where one lock records the readers that bypass its count.
//!
//! A slot holds zero or the name of a thread that is reading. Only that thread clears it, so a plain
//! store does. The first slot is in the lock, and tables follow once two threads have met there.
//!
//! A later thread may inherit the name of one that exited with a forgotten guard, and clear that slot
//! in place of releasing a hold of its own. The lock is then still read once, as it should be.

use super::reader;
use super::table::{Need, SLOTS, Tables};
use core::sync::atomic::Ordering::{Acquire, Relaxed, SeqCst};
use lock_support::internal::AtomicUsize;

pub(super) type Slot = AtomicUsize;

pub(super) struct Slots {
    home: Slot,
    tables: Tables,
}

/// Writes `name` in `slot` if that is free.
#[inline(always)]
fn occupy(slot: &Slot, name: usize) -> bool {
    // Pairs with the closer's fence. It also acquires the last reader's release of the slot, which
    // our own release then passes on to the closer.
    slot.compare_exchange(0, name, SeqCst, Relaxed).is_ok()
}

impl Slots {
    pub(super) const fn new() -> Self {
        Self {
            home: Slot::new(0),
            tables: Tables::new(),
        }
    }

    /// The slot that the calling thread tries first.
    #[inline(always)]
    fn preferred(&self) -> &Slot {
        self.tables.slot_or(reader::position(), &self.home)
    }

    /// The slots of its line, which it tries next.
    fn nearby(&self) -> &[Slot] {
        let lines = self.tables.newest();
        lines.map_or(&[], |lines| &lines[reader::line() % lines.len()].slots)
    }

    fn all(&self) -> impl Iterator<Item = &Slot> {
        let in_tables = self.tables.lines().flat_map(|line| &line.slots);
        core::iter::once(&self.home).chain(in_tables)
    }

    /// Records the calling thread in a slot, unless it finds none free.
    #[inline(always)]
    pub(super) fn take(&self) -> Option<&Slot> {
        let slot = self.preferred();
        if !reader::is_time_to_look() && occupy(slot, reader::known_name()) {
            return Some(slot);
        }
        self.look_and_take()
    }

    #[cold]
    #[inline(never)]
    fn look_and_take(&self) -> Option<&Slot> {
        let name = reader::begin_look();
        let other = |slot: &Slot| Some(slot.load(Relaxed)).filter(|&it| it != 0 && it != name);
        let lines = self.lines();
        if lines == 0 {
            if other(&self.home).is_none() {
                return occupy(&self.home, name).then_some(&self.home);
            }
            self.tables.grow(lines, Need::Lines);
        } else {
            let others = self.nearby().iter().filter_map(other);
            let (count, digest) =
                others.fold((0, 0), |(count, digest), it| (count + 1, digest ^ it));
            let is_full = count == SLOTS;
            if (reader::has_company(digest) || is_full) && reader::move_on() {
                let need = if is_full { Need::Slots } else { Need::Lines };
                self.tables.grow(lines, need);
            }
        }
        let is_nested = self.preferred().load(Relaxed) == name;
        let mut slots = self.nearby().iter().enumerate();
        let (place, slot) =
            slots.find(|(_, slot)| slot.load(Relaxed) == 0 && occupy(slot, name))?;
        if !is_nested {
            reader::prefer_place(place);
        }
        Some(slot)
    }

    /// A slot that the calling thread is recorded in, if there is one.
    #[inline(always)]
    pub(super) fn own(&self) -> Option<&Slot> {
        let slot = self.preferred();
        // Relaxed: a thread that finds its own name wrote it, or began after the one that did.
        if slot.load(Relaxed) == reader::known_name() {
            return Some(slot);
        }
        self.search()
    }

    #[cold]
    #[inline(never)]
    fn search(&self) -> Option<&Slot> {
        let name = reader::name();
        let mut slots = self.nearby().iter().chain(self.all());
        slots.find(|slot| slot.load(Relaxed) == name)
    }

    pub(super) fn any_is_taken(&self) -> bool {
        self.all().any(|slot| slot.load(Relaxed) != 0)
    }

    /// A test of whether every slot has been free since its first call, which resumes where it
    /// stopped.
    pub(super) fn have_emptied(&self) -> impl FnMut() -> bool {
        let mut rest = None;
        move || {
            let rest = rest.get_or_insert_with(|| self.all().peekable());
            // Acquire pairs with the store that clears a slot.
            while rest.next_if(|slot| slot.load(Acquire) == 0).is_some() {}
            rest.peek().is_none()
        }
    }

    /// How many lines the newest table has.
    pub(super) fn lines(&self) -> usize {
        self.tables.newest().map_or(0, <[_]>::len)
    }
}
