//! The operations that the stress and soak tests mix on a mutex, by contract.

use std::sync::Arc;
use std::time::Instant;

use lock_api::{Condvar, Mutex, MutexGuard, RawCondvarTimed};

use super::{Basic, Fair, Timed, assert_free};
use crate::subject::Subject;
use crate::workload::{Ledger, Mix};

pub(crate) type MutexMix<R> = Mix<Mutex<R, Ledger>>;

pub(crate) fn basic_mutex<R: Basic>(subject: &Subject<R>) -> MutexMix<R> {
    let finish = |mutex: Mutex<R, Ledger>| {
        assert_free(&mutex);
        mutex.into_inner()
    };
    Mix::new(
        subject.new_mutex(Ledger::default()),
        subject.waiting,
        finish,
    )
    // SAFETY: Favouring a lock releases no acquisition but its own.
    .favouring(subject, |mutex| unsafe { mutex.raw() })
    .with(|mutex, turn| {
        let mut guard = mutex.lock();
        assert!(mutex.is_locked());
        turn.write(&mut guard);
    })
    .with(|mutex, turn| {
        if let Some(mut guard) = mutex.try_lock() {
            turn.write(&mut guard);
            assert!(mutex.try_lock().is_none());
        }
    })
}

pub(crate) fn fair_mutex<R: Fair>(subject: &Subject<R>) -> MutexMix<R> {
    basic_mutex(subject).with(|mutex, turn| {
        let mut guard = mutex.lock();
        turn.write(&mut guard);
        if turn.rng.bool() {
            MutexGuard::bump(&mut guard);
            turn.write(&mut guard);
        } else {
            MutexGuard::unlock_fair(guard);
        }
    })
}

pub(crate) fn timed_mutex<R: Timed>(subject: &Subject<R>) -> MutexMix<R> {
    fair_mutex(subject)
        .with(|mutex, turn| {
            if let Some(mut guard) = mutex.try_lock_for(turn.timeout()) {
                turn.write(&mut guard);
            }
        })
        .with(|mutex, turn| {
            let deadline = Instant::now() + turn.timeout();
            match mutex.try_lock_until(deadline) {
                Some(mut guard) => _ = turn.write(&mut guard),
                None => assert!(Instant::now() >= deadline, "gave up early"),
            }
        })
}

pub(crate) fn full_mutex<R, C>(subject: &Subject<R>) -> MutexMix<R>
where
    R: Timed,
    C: RawCondvarTimed<RawMutex = R> + Send + Sync + 'static,
{
    let condvar = Arc::new(Condvar::<C>::new());
    timed_mutex(subject).with(move |mutex, turn| match turn.rng.u32(..16) {
        0 => {
            let mut guard = mutex.lock();
            condvar.wait_for(&mut guard, turn.timeout());
            turn.write(&mut guard);
        }
        1 => _ = condvar.notify_all(),
        _ => {
            let _held_half_the_time = turn.rng.bool().then(|| mutex.lock());
            condvar.notify_one();
        }
    })
}
