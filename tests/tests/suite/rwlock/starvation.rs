//! Neither readers nor writers can keep the other side out.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::{Duration, Instant};

use lock_api::RwLock;
use lock_tests::probe::wait_until;

use super::Basic;
use crate::subject::Subject;
use crate::threads::elsewhere;

group!(
    relay_of_readers_does_not_starve_this_thread,
    overlapping_reads_by_this_thread_do_not_starve_a_writer,
    stream_of_writers_does_not_starve_a_reader,
);

pub(crate) fn relay_of_readers_does_not_starve_this_thread<R: Basic>(subject: &Subject<R>) {
    let written = subject.new_rwlock(false);
    let entries = AtomicUsize::new(0);
    // A reader stays until the next is inside, unless that one seems to have been stopped.
    let relay = || loop {
        let guard = written.read();
        let entry = entries.fetch_add(1, SeqCst) + 1;
        if *guard {
            break;
        }
        let stopped = Instant::now() + Duration::from_millis(50);
        wait_until(|| entries.load(SeqCst) > entry || Instant::now() > stopped);
    };
    thread::scope(|scope| {
        scope.spawn(relay);
        scope.spawn(relay);
        wait_until(|| entries.load(SeqCst) > 10);
        *written.write() = true;
    });
    assert!(written.into_inner());
}

pub(crate) fn overlapping_reads_by_this_thread_do_not_starve_a_writer<R: Basic>(
    subject: &Subject<R>,
) {
    let written = subject.new_rwlock(false);
    thread::scope(|scope| {
        let mut guard = written.read();
        scope.spawn(|| *written.write() = true);
        while let Some(next) = written.try_read() {
            guard = next;
        }
        assert!(!*guard);
    });
    assert!(written.into_inner());
}

pub(crate) fn stream_of_writers_does_not_starve_a_reader<R: Basic>(subject: &Subject<R>) {
    let read = |lock: &RwLock<R, u64>, done: &AtomicBool| {
        wait_until(|| *lock.read() > 10);
        done.store(true, SeqCst);
    };
    let write = |lock: &RwLock<R, u64>, done: &AtomicBool| {
        while !done.load(SeqCst) {
            let mut guard = lock.write();
            *guard += 1;
            thread::sleep(Duration::from_micros(50));
        }
    };
    for this_thread_reads in [true, false] {
        let (lock, done) = (&subject.new_rwlock(0), &AtomicBool::new(false));
        thread::scope(|scope| {
            scope.spawn(|| write(lock, done));
            if this_thread_reads {
                scope.spawn(|| write(lock, done));
                read(lock, done);
            } else {
                scope.spawn(|| read(lock, done));
                write(lock, done);
            }
        });
        assert!(elsewhere(|| *lock.read()) > 10);
    }
}
