// A program written for parking_lot's mutex types. It is included once for each mutex module, and
// only the meaning of `api` changes.

use std::cell::RefCell;
use std::thread;
use std::time::Duration;

use lock_tests::process::isolated;

use super::api::{
    Condvar, MappedMutexGuard, MappedReentrantMutexGuard, Mutex, MutexGuard, RawCondvar, RawMutex,
    RawThreadId, ReentrantMutex, ReentrantMutexGuard, WaitTimeoutResult, lock_api,
};

struct Inbox {
    jobs: Vec<u32>,
    closed: bool,
}

static INBOX: Mutex<Inbox> = Mutex::new(Inbox {
    jobs: Vec::new(),
    closed: false,
});
static CHANGED: Condvar = Condvar::new();
static RESULTS: ReentrantMutex<RefCell<Vec<u32>>> = ReentrantMutex::new(RefCell::new(Vec::new()));

fn jobs() -> MappedMutexGuard<'static, Vec<u32>> {
    MutexGuard::map(INBOX.lock(), |inbox| &mut inbox.jobs)
}

fn results() -> MappedReentrantMutexGuard<'static, RefCell<Vec<u32>>> {
    ReentrantMutexGuard::map(RESULTS.lock(), |results| results)
}

fn work() {
    let mut inbox = INBOX.lock();
    loop {
        CHANGED.wait_while(&mut inbox, |inbox| inbox.jobs.is_empty() && !inbox.closed);
        let Some(job) = inbox.jobs.pop() else { return };
        MutexGuard::unlocked_fair(&mut inbox, || {
            let _batch = results();
            results().borrow_mut().push(job * job);
        });
    }
}

#[test]
fn runs_a_worker_pool() {
    isolated(|| {
        let workers = [(); 3].map(|()| thread::spawn(work));
        for job in 1..=100 {
            jobs().push(job);
            CHANGED.notify_one();
        }
        INBOX.try_lock_for(Duration::MAX).unwrap().closed = true;
        CHANGED.notify_all();
        for worker in workers {
            worker.join().unwrap();
        }
        assert_eq!(results().borrow().iter().sum::<u32>(), 338_350);

        let result: WaitTimeoutResult = CHANGED.wait_for(&mut INBOX.lock(), Duration::ZERO);
        assert!(result.timed_out());
    });
}

#[test]
fn names_the_types_through_lock_api() {
    isolated(|| {
        let mutex: lock_api::Mutex<RawMutex, u8> = Mutex::from(1);
        let condvar: lock_api::Condvar<RawCondvar> = Condvar::default();
        let reentrant: lock_api::ReentrantMutex<RawMutex, RawThreadId, u8> =
            ReentrantMutex::default();
        assert_eq!(format!("{mutex:?}"), "Mutex { data: 1 }");
        let _guard = mutex.lock();
        assert_eq!(format!("{mutex:?}"), "Mutex { data: <locked> }");
        assert!(!condvar.notify_one());
        assert_eq!(reentrant.into_inner(), 0);
    });
}

#[cfg(feature = "arc_lock")]
#[test]
fn keeps_a_lock_alive_through_its_guard() {
    use std::sync::Arc;

    use super::api::{ArcMutexGuard, ArcReentrantMutexGuard};

    isolated(|| {
        let mut guard: ArcMutexGuard<RawMutex, u8> = Arc::new(Mutex::new(1)).lock_arc();
        *guard += 1;
        assert!(ArcMutexGuard::mutex(&guard).try_lock_arc().is_none());
        let mutex = ArcMutexGuard::into_arc_fair(guard);
        assert_eq!(*mutex.try_lock_arc_for(Duration::ZERO).unwrap(), 2);

        let outer: ArcReentrantMutexGuard<RawMutex, RawThreadId, u8> =
            Arc::new(ReentrantMutex::new(3)).lock_arc();
        let inner = ArcReentrantMutexGuard::remutex(&outer).lock_arc();
        drop(outer);
        assert_eq!(*inner, 3);
    });
}

#[cfg(feature = "serde")]
#[test]
fn serializes_as_its_contents() {
    isolated(|| {
        let locks: (Mutex<u8>, ReentrantMutex<u8>) = serde_json::from_str("[1,2]").unwrap();
        *locks.0.lock() += 2;
        assert_eq!(serde_json::to_string(&locks).unwrap(), "[3,2]");
        assert!(!locks.0.is_locked() && !locks.1.is_locked());
    });
}
