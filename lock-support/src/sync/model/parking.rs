//! A model of `parking_lot_core`: one locked FIFO queue per key.

use super::{now, stock::Claim};
use loom::sync::{Condvar, Mutex};
use parking_lot_core::{FilterOp, ParkResult, ParkToken, RequeueOp, UnparkResult, UnparkToken};
use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::rc::Rc;
use std::time::{Duration, Instant};
use std::vec::Vec;

/// A deadline this far off never arrives, so a model can insist that a timed waiter is woken.
const NEVER: Duration = Duration::from_secs(3600);

/// What to set in place of a lock's own timer. It fires if the sleeper's last look at the lock was
/// stale, or after a release by plain store.
pub const TIMER: Option<Duration> = Some(Duration::from_secs(1800));

struct Sleeper {
    token: ParkToken,
    /// Where it is queued.
    key: Cell<usize>,
    /// The bucket that it parked in, whose lock it waits with.
    home: Rc<Bucket>,
    has_backstop: bool,
    is_due: Cell<bool>,
    woken: Cell<Option<UnparkToken>>,
    bell: Condvar,
}

struct Bucket {
    key: usize,
    lock: Rc<Mutex<()>>,
    queue: RefCell<VecDeque<Rc<Sleeper>>>,
    has_had_backstops: Cell<bool>,
}

std::thread_local! {
    /// In order of first use, since addresses differ between executions.
    static BUCKETS: RefCell<Vec<Rc<Bucket>>> = RefCell::default();
    static STALE_LOADS: Cell<u64> = const { Cell::new(0) };
    static EARLY: Cell<u32> = const { Cell::new(0) };
    static PLAIN_RELEASES: Cell<u64> = const { Cell::new(0) };
}

crate::local! {
    /// `PLAIN_RELEASES` when this thread's last sleep with a timer ended.
    static SEEN_RELEASES: Cell<Option<u64>> = Cell::new(None);
}

/// Lets the next `count` timers of the locks of this execution fire at any step, as after a long hold.
pub fn fire_timers_early(count: u32) {
    EARLY.set(count);
}

pub(super) fn clear() {
    EARLY.set(0);
    BUCKETS.take().iter().for_each(|it| drop(it.queue.take()));
}

fn bucket(key: usize) -> Rc<Bucket> {
    BUCKETS.with_borrow_mut(|buckets| {
        let found = buckets.iter().find(|it| it.key == key).cloned();
        found.unwrap_or_else(|| {
            Rc::clone(buckets.push_mut(Rc::new(Bucket {
                key,
                lock: Claim::new().mutex(),
                queue: RefCell::default(),
                has_had_backstops: Cell::new(false),
            })))
        })
    })
}

/// Follows each load that did not see the latest write.
pub(super) fn note_stale_load() {
    STALE_LOADS.set(STALE_LOADS.get() + 1);
}

/// Fires the timers of the sleepers that a release by plain store may have missed.
pub fn note_plain_release() {
    PLAIN_RELEASES.set(PLAIN_RELEASES.get() + 1);
    let buckets = BUCKETS.with_borrow(Vec::clone);
    for bucket in buckets.iter().filter(|it| it.has_had_backstops.get()) {
        let _held = bucket.lock.lock().unwrap();
        let queue = bucket.queue.borrow().clone();
        for sleeper in queue.iter().filter(|it| it.has_backstop) {
            sleeper.is_due.set(true);
            sleeper.bell.notify_one();
        }
    }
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
    let home = bucket(key);
    let timeout = deadline.map(|deadline| deadline - now());
    let has_backstop = timeout == TIMER;
    home.has_had_backstops.update(|had| had || has_backstop);
    let mut held = home.lock.lock().unwrap();
    let stale_loads = STALE_LOADS.get();
    if !validate() {
        return ParkResult::Invalid;
    }
    // A thread that was between two sleeps may not have seen a release either.
    let has_missed = SEEN_RELEASES
        .get()
        .is_some_and(|seen| seen != PLAIN_RELEASES.get());
    let has_crossed = has_backstop && (has_missed || STALE_LOADS.get() != stale_loads);
    let may_time_out = !has_backstop && timeout.is_some_and(|timeout| timeout < NEVER);
    let is_early = has_backstop && EARLY.replace(EARLY.get().saturating_sub(1)) != 0;
    let me = Rc::new(Sleeper {
        token,
        key: Cell::new(key),
        home: Rc::clone(&home),
        has_backstop,
        is_due: Cell::new(has_crossed || is_early || may_time_out),
        woken: Cell::new(None),
        bell: Condvar::new(),
    });
    home.queue.borrow_mut().push_back(Rc::clone(&me));
    // Unlocking here only to lock again would multiply the executions for nothing.
    if me.is_due.get() || size_of_val(&before_sleep) != 0 {
        drop(held);
        before_sleep();
        held = home.lock.lock().unwrap();
    }
    while me.woken.get().is_none() && !me.is_due.get() {
        held = me.bell.wait(held).unwrap();
    }
    if has_backstop {
        SEEN_RELEASES.set(Some(PLAIN_RELEASES.get()));
        if me.woken.get().is_none() {
            // Loom shows a thread newer values once it has yielded, as time would.
            drop(held);
            loom::thread::yield_now();
            held = home.lock.lock().unwrap();
        }
    }
    // A thread is moved at most once, and its first bucket is locked for that.
    let bucket = bucket(me.key.get());
    let _held = if bucket.key != key {
        drop(held);
        bucket.lock.lock().unwrap()
    } else {
        held
    };
    if let Some(token) = me.woken.get() {
        return ParkResult::Unparked(token);
    }
    bucket.queue.borrow_mut().retain(|it| !Rc::ptr_eq(it, &me));
    let was_last = bucket.queue.borrow().is_empty();
    timed_out(bucket.key, was_last);
    ParkResult::TimedOut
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
    let held = bucket.lock.lock().unwrap();
    let mut last = FilterOp::Skip;
    let (chosen, rest): (VecDeque<_>, _) = bucket.queue.take().into_iter().partition(|sleeper| {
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
    chosen.iter().for_each(|it| it.woken.set(Some(token)));
    let (moved, here): (Vec<_>, _) = chosen.into_iter().partition(|it| it.home.key != key);
    here.iter().for_each(|it| it.bell.notify_one());
    drop(held);
    for sleeper in moved {
        let _held = sleeper.home.lock.lock().unwrap();
        sleeper.bell.notify_one();
    }
    result
}

/// Models `parking_lot_core::unpark_requeue`, for keys that are never used the other way round.
///
/// # Safety
///
/// None needed; it is `unsafe` to match the original.
#[track_caller]
pub unsafe fn unpark_requeue(
    from: usize,
    to: usize,
    validate: impl FnOnce() -> RequeueOp,
    callback: impl FnOnce(RequeueOp, UnparkResult) -> UnparkToken,
) -> UnparkResult {
    let mut result = UnparkResult::default();
    if !super::mutation::keeps("wake") {
        return result;
    }
    let (from, to) = (bucket(from), bucket(to));
    let _held = (from.lock.lock().unwrap(), to.lock.lock().unwrap());
    let op = validate();
    let (wakes, moves) = match op {
        RequeueOp::Abort => return result,
        RequeueOp::UnparkOne => (true, 0),
        RequeueOp::UnparkOneRequeueRest => (true, usize::MAX),
        RequeueOp::RequeueOne => (false, 1),
        RequeueOp::RequeueAll => (false, usize::MAX),
    };
    let take = || from.queue.borrow_mut().pop_front();
    let woken = wakes.then(take).flatten();
    for sleeper in std::iter::from_fn(take).take(moves) {
        sleeper.key.set(to.key);
        to.queue.borrow_mut().push_back(sleeper);
        result.requeued_threads += 1;
    }
    result.unparked_threads = woken.iter().count();
    result.have_more_threads = !from.queue.borrow().is_empty();

    let token = callback(op, result);
    if let Some(sleeper) = woken {
        sleeper.woken.set(Some(token));
        sleeper.bell.notify_one();
    }
    result
}
