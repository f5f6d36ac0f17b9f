//! The methods of [`ReaderWriter`] that change who holds a lock, told to the [`Tracker`]. Each
//! has the contract of its namesake.

use super::interface::{Fairness, Limit, Mode, ReaderWriter};
use lock_support::internal::{Access, Tracker};

#[inline(always)]
fn tracker<L: ReaderWriter>(lock: &L) -> Tracker {
    Tracker::of(lock, L::IS_TRACKED, L::KIND)
}

#[inline(always)]
fn access(mode: Mode) -> Access {
    match mode {
        Mode::Shared => Access::Read,
        Mode::Upgradable => Access::UpgradableRead,
        Mode::Exclusive => Access::Write,
    }
}

#[inline(always)]
fn take<L: ReaderWriter>(
    lock: &L,
    access: Access,
    limit: Limit,
    take: impl Fn(Limit) -> bool + Copy,
) -> bool {
    tracker(lock).acquire(
        access,
        limit.patience(),
        move || lock.is_held(),
        #[inline(always)]
        move || take(Limit::Try),
        #[inline(always)]
        move || take(limit),
    )
}

/// [`ReaderWriter::acquire`].
#[inline(always)]
pub fn acquire<L: ReaderWriter>(lock: &L, mode: Mode, limit: Limit) -> bool {
    take(
        lock,
        access(mode),
        limit,
        #[inline(always)]
        move |limit| lock.acquire(mode, limit),
    )
}

/// [`ReaderWriter::read_recursively`].
#[inline(always)]
pub fn read_recursively<L: ReaderWriter>(lock: &L, limit: Limit) -> bool {
    let read = move |limit| lock.read_recursively(limit);
    take(lock, Access::Read, limit, read)
}

/// # Safety
///
/// As for [`ReaderWriter::release`].
#[inline(always)]
pub unsafe fn release<L: ReaderWriter>(lock: &L, mode: Mode, fairness: Fairness) {
    tracker(lock).release(access(mode));
    // SAFETY: The caller's promise is the same.
    unsafe { lock.release(mode, fairness) }
}

/// # Safety
///
/// As for [`ReaderWriter::upgrade`].
#[inline(always)]
pub unsafe fn upgrade<L: ReaderWriter>(lock: &L, limit: Limit) -> bool {
    // SAFETY: The caller's promise is the same.
    take(lock, Access::Upgrade, limit, move |limit| unsafe {
        lock.upgrade(limit)
    })
}

/// # Safety
///
/// As for [`ReaderWriter::downgrade`].
#[inline(always)]
pub unsafe fn downgrade<L: ReaderWriter>(lock: &L, from: Mode, to: Mode) {
    tracker(lock).downgrade(access(from), access(to));
    // SAFETY: The caller's promise is the same.
    unsafe { lock.downgrade(from, to) }
}

/// # Safety
///
/// As for [`ReaderWriter::give_way`].
#[inline(always)]
pub unsafe fn bump<L: ReaderWriter>(lock: &L, mode: Mode) {
    if lock.is_wanted(mode) {
        // SAFETY: The caller's promise is the same.
        tracker(lock).pause(access(mode), || unsafe { lock.give_way(mode) });
    }
}
