//! The simulated primitives behave as the real ones. A process has one host, so this is one test.

use super::{drop_locals, install};
use crate::engine::Simulation;
use crate::machine::Machine;
use crate::time::Time;
use lock_support::internal::{
    AtomicBool, AtomicU8, AtomicU64, AtomicUsize, Mutex, address_of, current_cpu, now, park, sleep,
    unpark_filter, unpark_requeue,
};
use parking_lot_core::{FilterOp, ParkResult, ParkToken, RequeueOp, UnparkToken};
use std::cell::Cell;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

const THREADS: usize = 6;
const MILLISECOND: Duration = Duration::from_millis(1);

fn atomics_have_the_real_layout_and_arithmetic() {
    assert_eq!((size_of::<AtomicU8>(), size_of::<AtomicBool>()), (1, 1));
    assert_eq!((size_of::<AtomicU64>(), align_of::<AtomicU64>()), (8, 8));
    let [byte, neighbour] = &[AtomicU8::new(250), AtomicU8::new(7)];
    assert_eq!(byte.fetch_add(10, Relaxed), 250);
    assert_eq!(byte.compare_exchange(3, 0, Relaxed, Relaxed), Err(4));
    assert_eq!(byte.fetch_max(9, Relaxed), 4);
    assert_eq!(byte.fetch_xor(1, Relaxed), 9);
    assert_eq!(
        byte.try_update(Relaxed, Relaxed, |n| n.checked_sub(5)),
        Ok(8)
    );
    assert_eq!(
        byte.try_update(Relaxed, Relaxed, |n| n.checked_sub(5)),
        Err(3)
    );
    assert_eq!(neighbour.load(Relaxed), 7);
    assert!(address_of(byte) < 1 << 20 && address_of(byte) != address_of(neighbour));
}

/// Threads 1 to 5 sleep in that order, and thread 0 deals with them.
fn sleepers_are_picked_moved_and_timed_out(me: usize) {
    const KEYS: [usize; 2] = [8, 16];

    let start = now();
    if me > 0 {
        sleep(MILLISECOND * me as u32);
        let (deadline, mut timeout) = (start + 20 * MILLISECOND, None);
        let timed_out = |key, was_last| timeout = Some((key, was_last));
        // SAFETY: The simulated function has no requirements.
        let result = unsafe {
            park(
                KEYS[0],
                || true,
                || (),
                timed_out,
                ParkToken(me),
                Some(deadline),
            )
        };
        let expected = match me {
            2 => (ParkResult::Unparked(UnparkToken(100)), None),
            1 => (ParkResult::Unparked(UnparkToken(200)), None),
            3 | 4 => (ParkResult::Unparked(UnparkToken(300)), None),
            _ => (ParkResult::TimedOut, Some((KEYS[1], true))),
        };
        assert_eq!((result, timeout), expected);
        return assert_eq!(now() >= deadline, me == 5);
    }
    sleep(10 * MILLISECOND);
    let only = |wanted: &'static [usize]| {
        move |ParkToken(thread)| match wanted.contains(&thread) {
            true => FilterOp::Unpark,
            false => FilterOp::Skip,
        }
    };
    // SAFETY: The simulated functions have no requirements.
    unsafe {
        assert_eq!(
            park(KEYS[0], || false, || (), |_, _| (), ParkToken(0), None),
            ParkResult::Invalid
        );
        let picked = unpark_filter(KEYS[0], only(&[2]), |_| UnparkToken(100));
        assert_eq!(
            (picked.unparked_threads, picked.have_more_threads),
            (1, true)
        );
        let operation = || RequeueOp::UnparkOneRequeueRest;
        let moved = unpark_requeue(KEYS[0], KEYS[1], operation, |_, _| UnparkToken(200));
        assert_eq!(
            (
                moved.unparked_threads,
                moved.requeued_threads,
                moved.have_more_threads
            ),
            (1, 3, false)
        );
        assert_eq!(
            unpark_filter(KEYS[1], only(&[3, 4]), |_| UnparkToken(300)).unparked_threads,
            2
        );
    }
}

/// Returns the count that the caller left.
fn the_mutex_excludes_while_its_holder_sleeps() -> usize {
    static COUNT: Mutex<usize> = Mutex::new(0);

    let mut count = COUNT.lock();
    let found = *count;
    sleep(MILLISECOND);
    *count = found + 1;
    *count
}

/// Each thread's destructor adds that thread's own number.
static TOTAL: AtomicUsize = AtomicUsize::new(0);

struct Farewell;

impl Drop for Farewell {
    fn drop(&mut self) {
        assert!(FAREWELL.try_with(|_| ()).is_err());
        TOTAL.fetch_add(NUMBER.get(), Relaxed);
    }
}

lock_support::local! {
    static NUMBER: Cell<usize> = Cell::new(0);
}
lock_support::local! {
    static FAREWELL: Farewell = Farewell;
}

#[test]
fn the_primitives_behave_as_the_real_ones() {
    let mut simulation = Simulation::new(&Machine::find("server").unwrap(), THREADS, 1);
    install(simulation.cpu()).unwrap();
    assert!(install(simulation.cpu()).is_err());
    for me in 0..THREADS {
        simulation.spawn(move |_| {
            assert_eq!(current_cpu(), Some(me as u32));
            atomics_have_the_real_layout_and_arithmetic();
            sleepers_are_picked_moved_and_timed_out(me);
            FAREWELL.with(|_| ());
            NUMBER.set(the_mutex_excludes_while_its_holder_sleeps());
            sleep(30 * MILLISECOND);
            drop_locals();
            sleep(30 * MILLISECOND);
            assert_eq!(TOTAL.load(Relaxed), (1..=THREADS).sum::<usize>());
        });
    }
    simulation.run_until(Time::micros(1_000_000));
    assert_eq!(simulation.unfinished(), 0);
}
