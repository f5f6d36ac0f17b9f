//! How one lock finds the readers that bypass its count: a table, and its id there.
//!
//! A forgotten guard keeps its slot for good. The id moves with the lock and dies with it, so that
//! slot keeps out the writers of this lock and of no other.
//!
//! A later thread may inherit the name of one that exited with a forgotten guard, and clear that slot
//! in place of releasing a hold of its own. The lock is then still read once, as it should be.

use super::reader::{self, Seat};
use super::table::{AtomicU64, Id, Table, TableRef};
use core::sync::atomic::Ordering::Relaxed;

pub(super) struct Slots {
    /// Each of these two is set once, before the first bias.
    table: TableRef,
    id: AtomicU64,
    /// `table`, from a bias until the next write. So one comparison tells a reader both that a slot
    /// is worth trying, and that its seat is in the right table.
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

    /// Relaxed: `open` publishes it to readers, and the base's bypass to writers.
    #[inline(always)]
    fn id(&self) -> Id {
        self.id.load(Relaxed)
    }

    /// Invites readers to the slots, unless memory is short. The caller must be reading the base.
    pub(super) fn open(&self) -> bool {
        let ours = || Some(self.table.get_or_set(Table::ours()?));
        let Some(table) = self.table.get().or_else(ours) else {
            return false;
        };
        if self.id() == 0 {
            _ = (self.id).compare_exchange(0, table.new_id(), Relaxed, Relaxed);
        }
        self.open.set(Some(table));
        true
    }

    /// The caller must be writing.
    #[inline(always)]
    pub(super) fn close(&self) {
        self.open.set(None);
    }

    /// Announces a read in the caller's seat, if that is free.
    #[inline(always)]
    pub(super) fn take_seat(&self) -> Option<Seat> {
        let Seat(slot, name) = reader::seat_in(self.open.get())?;
        slot.enter(name, self.id()).then_some(Seat(slot, name))
    }

    /// Announces a read in any slot.
    #[inline]
    pub(super) fn take_any(&self) -> Option<Seat> {
        reader::enter(self.open.get()?, self.id())
    }

    /// The caller's seat, if it has announced a read there.
    #[inline(always)]
    pub(super) fn own_seat(&self) -> Option<Seat> {
        let seat = reader::seat_in(self.open.get());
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
