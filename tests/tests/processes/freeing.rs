//! The last user of a biased lock may unmap it as soon as it has unlocked it.

use std::sync::atomic::{AtomicPtr, AtomicUsize, Ordering::SeqCst};
use std::time::{Duration, Instant};
use std::{ptr, thread};

use biased_api::asymmetric::{self, Owner};
use lock_tests::process::isolated;

use crate::kit::Lock;

/// Enough for each to be preempted now and then between two instructions of its unlock.
const THREADS: usize = 4;

/// Has threads count down under one mapped lock after another. Each calls `arrive` first.
fn count_down<L: Lock>(arrive: fn(&L)) {
    let (current, left) = (AtomicPtr::<L>::default(), AtomicUsize::new(0));
    let (round, end) = (
        AtomicUsize::new(0),
        Instant::now() + Duration::from_millis(400),
    );
    let begin_round = || {
        let (access, kind) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE);
        let mut next = ptr::null_mut::<L>();
        if Instant::now() < end {
            // SAFETY: The mapping is new, and large and aligned enough. A failed one would fault.
            unsafe {
                let kind = kind | libc::MAP_ANONYMOUS;
                next = libc::mmap(ptr::null_mut(), size_of::<L>(), access, kind, -1, 0).cast();
                next.write(L::default());
            }
        }
        left.store(THREADS, SeqCst);
        current.store(next, SeqCst);
        round.fetch_add(1, SeqCst);
    };
    let take_part = || {
        for seen in 0.. {
            while round.load(SeqCst) == seen {
                thread::yield_now();
            }
            let page = current.load(SeqCst);
            // SAFETY: It stays mapped until every thread has counted down.
            let Some(lock) = (unsafe { page.as_ref() }) else {
                return;
            };
            arrive(lock);
            if lock.under(|| left.fetch_sub(1, SeqCst)) == 1 {
                // SAFETY: Every other user has released it for the last time. The address is left
                // reserved, so that a late access faults rather than find the next lock.
                unsafe {
                    page.drop_in_place();
                    let kind = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_FIXED;
                    let gone = libc::mmap(page.cast(), size_of::<L>(), 0, kind, -1, 0);
                    assert_eq!(gone, page.cast());
                }
                begin_round();
            }
        }
    };
    begin_round();
    thread::scope(|scope| (0..THREADS).for_each(|_| _ = scope.spawn(take_part)));
}

fn owners_and_guests_count_down<L: Lock>() {
    count_down::<L>(|lock| _ = fastrand::bool() && lock.ask());
}
on_each!(owners_and_guests_count_down: adaptive, flexible);

#[test]
fn guests_of_a_former_owner_count_down() {
    isolated(|| count_down::<asymmetric::Mutex<()>>(|lock| drop(Owner::claim(lock))));
}

fn no_unlock_takes_a_bias<L: Lock>() {
    let lock = L::default();
    while !lock.under(|| lock.is_mine()) {
        assert!(!lock.is_mine());
    }
}
on_each!(no_unlock_takes_a_bias: adaptive);
