//! How one lock finds the readers that bypass its count: a table, and its id there.
//!
//! A forgotten guard keeps its slot for good. The id moves with the lock and dies with it, so that
//! slot keeps out the writers of this lock and of no other.
//!
//! A later thread may inherit the name of one that exited with a forgotten guard, and clear that slot
//! in place of releasing a hold of its own. The lock is then still read once, as it should be.

use super::reader::{self, Seat};
use super::table::{AtomicU64, Id, Slot, Table, TableRef};
use core::sync::atomic::Ordering::{Relaxed, SeqCst};
use lock_support::internal::fence;

pub(super) struct Slots {
    /// Each of these two is set once, before the first bias.
    table: TableRef,
    id: AtomicU64,
    /// `table`, while readers are let in and no writer waits for them. So one comparison tells a
    /// reader that its seat is in the right table, is worth trying, and can be left with no wake-up.
    /// Exclusion needs only that it is never another table.
    open: TableRef,
}

impl Slots {
    pub(super) const fn new() -> Self {
        Self {
            table: TableRef::new(),
            id: AtomicU64::new(0),
            open: TableRef::new(),
        }
    }

    /// Relaxed: `open` publishes it to the fast paths, and the base's bypass to writers. A slow path
    /// that finds zero uses the base.
    #[inline(always)]
    fn id(&self) -> Id {
        self.id.load(Relaxed)
    }

    /// Gives the lock a table and an id, unless memory is short.
    pub(super) fn prepare(&self) -> bool {
        let ours = || Some(self.table.get_or_set(Table::ours()?));
        let Some(table) = self.table.get().or_else(ours) else {
            return false;
        };
        if self.id() == 0 {
            _ = (self.id).compare_exchange(0, table.new_id(), Relaxed, Relaxed);
        }
        true
    }

    /// Sends every reader down the slow paths, until one of them [reopens](Self::take_any).
    pub(super) fn close(&self) {
        if self.open.get().is_some() {
            self.open.set(None);
        }
    }

    /// Announces a read in the caller's seat, if that is free.
    #[inline(always)]
    pub(super) fn take_seat(&self) -> Option<&'static Slot> {
        let Seat(slot, name) = reader::seat_in(self.open.get())?;
        slot.enter(name, self.id()).then_some(slot)
    }

    /// Announces a read in any slot, and opens the fast paths. A caller that is not then admitted
    /// must close them, since a writer may have closed them first.
    #[inline]
    pub(super) fn take_any(&self) -> Option<&'static Slot> {
        let (table, id) = self.address()?;
        let slot = reader::enter(table, id)?;
        if self.open.get().is_none() {
            self.open.set(Some(table));
            // Pairs with the closer's fence: if we miss its claim, it sees this store.
            fence(SeqCst);
        }
        Some(slot)
    }

    /// The caller's seat, if it has announced a read there and the fast paths are open.
    #[inline(always)]
    pub(super) fn own_seat(&self) -> Option<Seat> {
        let seat = reader::seat_to_leave(self.open.get());
        seat.filter(|&Seat(slot, name)| slot.is_read_by(name, self.id()))
    }

    /// Any slot in which it has.
    #[inline(never)]
    pub(super) fn own_any(&self) -> Option<Seat> {
        let (table, id) = self.address()?;
        reader::find(table, id)
    }

    fn address(&self) -> Option<(&'static Table, Id)> {
        Some((self.table.get()?, self.id())).filter(|&(_, id)| id != 0)
    }

    /// A test of whether every slot has been free of this lock's readers since its first call, which
    /// resumes where it stopped.
    pub(super) fn have_emptied(&self) -> impl FnMut() -> bool {
        let mut done = 0;
        move || {
            self.address().is_none_or(|(table, id)| {
                let rest = table.slots().skip(done).position(|it| it.is_reading(id));
                done = rest.map_or(usize::MAX, |clear| done + clear);
                rest.is_none()
            })
        }
    }

    /// How many lines a writer has to search.
    pub(super) fn lines(&self) -> usize {
        self.table.get().map_or(0, |table| table.lines().len())
    }
}
