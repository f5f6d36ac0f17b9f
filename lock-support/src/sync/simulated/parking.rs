//! `parking_lot_core` on the simulated machine, with its costs: a lock for each queue, a cache line
//! for each sleeper that a search passes, and a system call for each that is woken. No two keys
//! share a queue.

use super::atomic::{AtomicBool, AtomicUsize};
use super::host::host;
use super::mutex::{Guard, Mutex};
use core::cell::{Cell, RefCell};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use parking_lot_core::{
    DEFAULT_UNPARK_TOKEN, FilterOp, ParkResult, ParkToken, RequeueOp, UnparkResult, UnparkToken,
};
use std::boxed::Box;
use std::collections::BTreeMap;
use std::time::Instant;
use std::vec::Vec;

#[repr(align(64))]
struct Sleeper {
    thread: usize,
    key: AtomicUsize,
    asleep: AtomicBool,
    parked_with: Cell<ParkToken>,
    woken_with: Cell<UnparkToken>,
}

type Queue = Vec<&'static Sleeper>;

#[repr(align(64))]
struct Bucket(Mutex<Queue>);

std::thread_local! {
    static BUCKETS: RefCell<BTreeMap<usize, &'static Bucket>> = RefCell::default();
}

crate::local! {
    static OWN: Cell<Option<&'static Sleeper>> = Cell::new(None);
}

fn own_record() -> &'static Sleeper {
    let record = OWN.get().unwrap_or_else(|| {
        Box::leak(Box::new(Sleeper {
            thread: host().thread(),
            key: AtomicUsize::new(0),
            asleep: AtomicBool::new(false),
            parked_with: Cell::new(ParkToken(0)),
            woken_with: Cell::new(DEFAULT_UNPARK_TOKEN),
        }))
    });
    OWN.set(Some(record));
    record
}

fn lock_queue(key: usize) -> Guard<'static, Queue> {
    let new = || &*Box::leak(Box::new(Bucket(Mutex::new(Vec::new()))));
    let bucket = BUCKETS.with_borrow_mut(|buckets| *buckets.entry(key).or_insert_with(new));
    bucket.0.lock()
}

fn append(queue: &mut Queue, key: usize, sleeper: &'static Sleeper) {
    // The second store stands for the link from the last sleeper.
    for written in [Some(&sleeper), queue.last()].into_iter().flatten() {
        written.key.store(key, Relaxed);
    }
    queue.push(sleeper);
}

/// Wakes `chosen`, with the system calls after the queue is unlocked.
fn rouse(chosen: &[&Sleeper], token: UnparkToken, queue: Guard<'_, Queue>) {
    for sleeper in chosen {
        sleeper.woken_with.set(token);
        sleeper.asleep.store(false, Release);
    }
    drop(queue);
    for sleeper in chosen {
        host().wake(sleeper.thread);
    }
}

/// As `parking_lot_core::park`.
///
/// # Safety
///
/// None needed; it is `unsafe` to match the original.
pub unsafe fn park(
    key: usize,
    validate: impl FnOnce() -> bool,
    before_sleep: impl FnOnce(),
    timed_out: impl FnOnce(usize, bool),
    token: ParkToken,
    deadline: Option<Instant>,
) -> ParkResult {
    let me = own_record();
    let mut queue = lock_queue(key);
    if !validate() {
        return ParkResult::Invalid;
    }
    me.parked_with.set(token);
    me.asleep.store(true, Relaxed);
    append(&mut queue, key, me);
    drop(queue);
    before_sleep();

    while me.asleep.load(Acquire) {
        if deadline.is_none_or(|deadline| host().now() < deadline) {
            host().block(deadline);
            continue;
        }
        let key = me.key.load(Relaxed);
        let mut queue = lock_queue(key);
        // It is missing if it has just been woken or moved.
        if let Some(index) = queue.iter().position(|other| other.thread == me.thread) {
            for passed in &queue[..index] {
                passed.key.load(Relaxed);
            }
            queue.remove(index);
            timed_out(key, queue.is_empty());
            return ParkResult::TimedOut;
        }
    }
    ParkResult::Unparked(me.woken_with.get())
}

/// As `parking_lot_core::unpark_filter`.
///
/// # Safety
///
/// None needed; it is `unsafe` to match the original.
pub unsafe fn unpark_filter(
    key: usize,
    mut filter: impl FnMut(ParkToken) -> FilterOp,
    callback: impl FnOnce(UnparkResult) -> UnparkToken,
) -> UnparkResult {
    let mut queue = lock_queue(key);
    let (mut chosen, mut index) = (Vec::new(), 0);
    while let Some(sleeper) = queue.get(index) {
        sleeper.key.load(Relaxed);
        match filter(sleeper.parked_with.get()) {
            FilterOp::Unpark => chosen.push(queue.remove(index)),
            FilterOp::Skip => index += 1,
            FilterOp::Stop => break,
        }
    }
    let mut result = UnparkResult::default();
    result.unparked_threads = chosen.len();
    result.have_more_threads = !queue.is_empty();
    rouse(&chosen, callback(result), queue);
    result
}

/// As `parking_lot_core::unpark_requeue`.
///
/// # Safety
///
/// None needed; it is `unsafe` to match the original.
pub unsafe fn unpark_requeue(
    from: usize,
    to: usize,
    validate: impl FnOnce() -> RequeueOp,
    callback: impl FnOnce(RequeueOp, UnparkResult) -> UnparkToken,
) -> UnparkResult {
    assert_ne!(from, to, "sleepers are moved to another key");
    // The order of real addresses may differ between runs.
    let (mut source, mut target) = if host().stable_address(from) < host().stable_address(to) {
        (lock_queue(from), lock_queue(to))
    } else {
        let target = lock_queue(to);
        (lock_queue(from), target)
    };
    let mut result = UnparkResult::default();
    let operation = validate();
    let (to_wake, to_move) = match operation {
        RequeueOp::Abort => return result,
        RequeueOp::UnparkOne => (1, 0),
        RequeueOp::UnparkOneRequeueRest => (1, usize::MAX),
        RequeueOp::RequeueOne => (0, 1),
        RequeueOp::RequeueAll => (0, usize::MAX),
    };
    result.unparked_threads = source.len().min(to_wake);
    let chosen: Queue = source.drain(..result.unparked_threads).collect();
    result.requeued_threads = source.len().min(to_move);
    for sleeper in source.drain(..result.requeued_threads) {
        append(&mut target, to, sleeper);
    }
    result.have_more_threads = !source.is_empty();
    let token = callback(operation, result);
    drop(target);
    rouse(&chosen, token, source);
    result
}
