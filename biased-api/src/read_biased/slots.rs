//! Each reading thread's own line of slots, and the list of lines that writers search.
//!
//! A slot holds zero or the id of a lock that its thread is reading. Ids are never reused, so a
//! forgotten guard keeps its own lock read-locked, wherever that moves, and no other.
//!
//! A thread that exits with slots in use, for guards that are forgotten or that wait in a later
//! thread-local destructor, leaves its line listed until the last of them is cleared.

use core::ptr;
use core::sync::atomic::Ordering::{Acquire, Relaxed};
use crossbeam_utils::CachePadded;
use lock_support::internal::{Arc, AtomicUsize, MODEL, Mutex};
use std::cell::Cell;
use std::ops::DerefMut;
use std::sync::PoisonError;

/// As many as fill a padded line. A thread reads through the plain lock when two ids collide.
const SLOTS: usize = if MODEL { 1 } else { 16 };

type Line = CachePadded<[AtomicUsize; SLOTS]>;

#[inline(always)]
fn slot(line: &Line, id: usize) -> &AtomicUsize {
    &line[id % line.len()]
}

/// Its lock orders a new line before its first use, for the writers that search it.
static LINES: Mutex<Vec<Arc<Line>>> = Mutex::new(Vec::new());

fn lines() -> impl DerefMut<Target = Vec<Arc<Line>>> {
    LINES.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Takes `line` off the list if it is empty, and returns whether it did.
fn retire(line: *const Line) -> bool {
    let mut lines = lines();
    let is_empty = |line: &Line| line.iter().all(|slot| slot.load(Relaxed) == 0);
    let index = lines
        .iter()
        .position(|it| Arc::as_ptr(it) == line && is_empty(it));
    index.map(|index| lines.swap_remove(index)).is_some()
}

struct Lines {
    /// This thread's line, until it starts to exit.
    open: Cell<*const Line>,
    /// Its line after that, for as long as slots are in use.
    closing: Cell<*const Line>,
}

/// Closes the thread's line when it exits.
struct Tenancy(Cell<*const Line>);

impl Drop for Tenancy {
    fn drop(&mut self) {
        let line = self.0.get();
        let closing = if retire(line) { ptr::null() } else { line };
        // `OWN` has no destructor, so only a model can find it gone.
        let _ = OWN.try_with(|own| {
            own.open.set(ptr::null());
            own.closing.set(closing);
        });
    }
}

lock_support::local! {
    static OWN: Lines = Lines { open: Cell::new(ptr::null()), closing: Cell::new(ptr::null()) };
}
lock_support::local! {
    static TENANCY: Tenancy = Tenancy(Cell::new(ptr::null()));
}

/// Runs `f` on the calling thread's slot for lock `id`, if it has an open line.
#[inline(always)]
pub(super) fn with_open<T>(id: usize, f: impl FnOnce(&AtomicUsize) -> T) -> Option<T> {
    // SAFETY: The list keeps a line alive until this thread retires it and clears the pointer.
    OWN.with(|own| unsafe { own.open.get().as_ref() }.map(|line| f(slot(line, id))))
}

/// Runs `f` on the slot for lock `id` of a thread that is exiting with slots in use.
#[cold]
pub(super) fn with_closing<T>(id: usize, f: impl FnOnce(&AtomicUsize) -> T) -> Option<T> {
    OWN.with(|own| {
        // SAFETY: As in `with_open`.
        let result = f(slot(unsafe { own.closing.get().as_ref() }?, id));
        if retire(own.closing.get()) {
            own.closing.set(ptr::null());
        }
        Some(result)
    })
}

/// Gives the calling thread a line, unless it has one or is exiting.
#[cold]
pub(super) fn open() {
    let _ = TENANCY.try_with(|tenancy| {
        if tenancy.0.get().is_null() {
            let line = Arc::new(CachePadded::new([const { AtomicUsize::new(0) }; SLOTS]));
            tenancy.0.set(Arc::as_ptr(&line));
            lines().push(line);
            OWN.with(|own| own.open.set(tenancy.0.get()));
        }
    });
}

/// Finds a slot that holds `id`, and returns a test of whether its reader has left.
pub(super) fn find_reader(id: usize) -> Option<impl Fn() -> bool> {
    // Acquire pairs with the readers' stores to their slots.
    let has_left = move |line: &Line| slot(line, id).load(Acquire) != id;
    let line = lines().iter().find(|line| !has_left(line)).cloned()?;
    Some(move || has_left(&line))
}

/// How many lines a writer has to search.
pub(super) fn count() -> usize {
    lines().len()
}
