//! What the models share.

pub(crate) use lock_support::internal::Fences;
use lock_support::internal::begin_execution;
use lock_support::internal::lock_api::{self, RawMutex, RawRwLock};
use loom::cell::UnsafeCell;
use std::rc::Rc;
use std::sync::PoisonError;
use std::time::Duration;

pub(crate) type Mutex<R> = lock_api::Mutex<R, Data>;
pub(crate) type RwLock<R> = lock_api::RwLock<R, Data>;

/// A timeout that may fire at any step.
pub(crate) const SOON: Duration = Duration::from_secs(1);
/// A timeout that never fires.
pub(crate) const NEVER: Duration = Duration::from_secs(1 << 20);

/// A counter whose every access loom checks for races.
#[derive(Default)]
pub(crate) struct Data(UnsafeCell<usize>);

impl Data {
    pub(crate) fn get(&self) -> usize {
        // SAFETY: Loom panics before a racing access can happen.
        self.0.with(|count| unsafe { *count })
    }

    pub(crate) fn add(&self) {
        // SAFETY: As above.
        self.0.with_mut(|count| unsafe { *count += 1 });
    }
}

/// Explores `body` with up to `preemptions` forced switches, or `LOOM_MAX_PREEMPTIONS` if set.
pub(crate) fn model(preemptions: usize, body: impl Fn() + Send + Sync + 'static) {
    model_with(Fences::Full, preemptions, body);
}

pub(crate) fn model_with(
    fences: Fences,
    preemptions: usize,
    body: impl Fn() + Send + Sync + 'static,
) {
    static ONE_AT_A_TIME: std::sync::Mutex<()> = std::sync::Mutex::new(());
    let _turn = ONE_AT_A_TIME.lock().unwrap_or_else(PoisonError::into_inner);
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(preemptions);
    builder.max_branches = 5000;
    builder.check(move || {
        begin_execution(fences);
        body();
    });
}

/// A thread that has been started.
pub(crate) struct Thread<T>(loom::thread::JoinHandle<T>);

impl<T> Thread<T> {
    pub(crate) fn join(self) -> T {
        self.0.join().unwrap()
    }
}

/// Runs `body` on a new thread. Loom's threads share one real one, so an `Rc` is safe here, and
/// unlike an `Arc` it adds no ordering.
pub(crate) fn spawn<L: 'static, T: 'static>(
    shared: &Rc<L>,
    body: impl FnOnce(&L) -> T + 'static,
) -> Thread<T> {
    let shared = Rc::clone(shared);
    Thread(loom::thread::spawn(move || body(&shared)))
}

pub(crate) fn mutex<R: RawMutex>() -> Rc<Mutex<R>> {
    Rc::default()
}

pub(crate) fn rwlock<R: RawRwLock>() -> Rc<RwLock<R>> {
    Rc::default()
}

pub(crate) fn add<R: RawMutex>(lock: &Mutex<R>) {
    lock.lock().add();
}

/// Returns how many it added.
pub(crate) fn try_add<R: RawMutex>(lock: &Mutex<R>) -> usize {
    lock.try_lock().map(|data| data.add()).iter().count()
}

pub(crate) fn write<R: RawRwLock>(lock: &RwLock<R>) {
    lock.write().add();
}

pub(crate) fn read<R: RawRwLock>(lock: &RwLock<R>) -> usize {
    lock.read().get()
}

/// Checks that the mutex ended up free, with `count` in it.
pub(crate) fn assert_free<R: RawMutex>(lock: &Mutex<R>, count: usize) {
    assert!(!lock.is_locked());
    assert_eq!(lock.try_lock().expect("the lock is free").get(), count);
}

/// Checks that the rwlock ended up free, with `count` in it.
pub(crate) fn assert_open<R: RawRwLock>(lock: &RwLock<R>, count: usize) {
    assert!(!lock.is_locked());
    assert_eq!(lock.try_read().expect("the lock is open").get(), count);
    assert!(lock.try_write().is_some());
}

/// Declares a module of tests that runs each generic model of the calling module on `$raw`.
macro_rules! models {
    ($name:ident, $raw:ty, [$($model:ident),* $(,)?]) => {
        mod $name {
            $(
                #[test]
                fn $model() {
                    super::$model::<$raw>();
                }
            )*
        }
    };
}

pub(crate) use models;
