//! A model of `parking_lot_core`: one locked FIFO queue per key.

use super::{Fences, now, spin_loop, stock::Claim};
use parking_lot_core::{FilterOp, ParkResult, ParkToken, UnparkResult, UnparkToken};
use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;
use std::time::{Duration, Instant};
use std::vec::Vec;

/// A deadline this far off never arrives, so a model can insist that a timed waiter is woken.
const NEVER: Duration = Duration::from_secs(3600);

struct Sleeper {
    token: ParkToken,
    woken: Cell<Option<UnparkToken>>,
    bell: loom::sync::Condvar,
}

struct Bucket {
    lock: Rc<loom::sync::Mutex<()>>,
    queue: RefCell<Vec<Rc<Sleeper>>>,
}

std::thread_local! {
    static BUCKETS: RefCell<BTreeMap<usize, Rc<Bucket>>> = RefCell::default();
}

pub(super) fn clear() {
    BUCKETS.take();
}

fn bucket(key: usize) -> Rc<Bucket> {
    let new = || {
        Rc::new(Bucket {
            lock: Claim::new().mutex(),
            queue: RefCell::default(),
        })
    };
    BUCKETS.with_borrow_mut(|buckets| Rc::clone(buckets.entry(key).or_insert_with(new)))
}

/// Models `parking_lot_core::park`.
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
    let bucket = bucket(key);
    let mut held = bucket.lock.lock().unwrap();
    if !validate() {
        return ParkResult::Invalid;
    }
    if Fences::LightAbsent.is_selected() {
        drop(held);
        spin_loop();
        return ParkResult::Unparked(parking_lot_core::DEFAULT_UNPARK_TOKEN);
    }
    let me = Rc::new(Sleeper {
        token,
        woken: Cell::new(None),
        bell: loom::sync::Condvar::new(),
    });
    bucket.queue.borrow_mut().push(Rc::clone(&me));
    let may_time_out = deadline.is_some_and(|deadline| deadline < now() + NEVER);
    // Unlocking here only to lock again would multiply the executions for nothing.
    if may_time_out || size_of_val(&before_sleep) != 0 {
        drop(held);
        before_sleep();
        held = bucket.lock.lock().unwrap();
    }
    loop {
        if let Some(token) = me.woken.get() {
            return ParkResult::Unparked(token);
        }
        if may_time_out {
            bucket
                .queue
                .borrow_mut()
                .retain(|other| !Rc::ptr_eq(other, &me));
            let was_last = bucket.queue.borrow().is_empty();
            timed_out(key, was_last);
            return ParkResult::TimedOut;
        }
        held = me.bell.wait(held).unwrap();
    }
}

/// Models `parking_lot_core::unpark_filter`.
///
/// # Safety
///
/// None needed; it is `unsafe` to match the original.
#[track_caller]
pub unsafe fn unpark_filter(
    key: usize,
    mut filter: impl FnMut(ParkToken) -> FilterOp,
    callback: impl FnOnce(UnparkResult) -> UnparkToken,
) -> UnparkResult {
    if !super::mutation::keeps("wake") {
        return UnparkResult::default();
    }
    let bucket = bucket(key);
    let _held = bucket.lock.lock().unwrap();
    let mut last = FilterOp::Skip;
    let (chosen, rest): (Vec<_>, Vec<_>) = bucket.queue.take().into_iter().partition(|sleeper| {
        if last != FilterOp::Stop {
            last = filter(sleeper.token);
        }
        last == FilterOp::Unpark
    });
    let mut result = UnparkResult::default();
    result.unparked_threads = chosen.len();
    result.have_more_threads = !rest.is_empty();
    bucket.queue.replace(rest);

    let token = callback(result);
    for sleeper in chosen {
        sleeper.woken.set(Some(token));
        sleeper.bell.notify_one();
    }
    result
}
