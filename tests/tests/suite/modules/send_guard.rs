//! With `send_guard`, any thread may release what another acquired.

use std::sync::mpsc;
use std::thread;

use lock_api::{Mutex, RwLock, RwLockUpgradableReadGuard as Upgradable, RwLockWriteGuard as Write};

use crate::mutex::{self, assert_free, assert_held};
use crate::rwlock::{self, State, assert_state};
use crate::threads::elsewhere;

pub(super) fn guard_unlocks_on_another_thread<R: mutex::Basic<Guard: Send>>() {
    let mutex = Mutex::<R, _>::new(0);
    let guard = elsewhere(|| mutex.lock());
    assert_held(&mutex);
    drop(guard);
    assert_free(&mutex);

    // The locker comes straight back, so it waits for the guard that it sent.
    thread::scope(|scope| {
        let (send, guards) = mpsc::channel();
        let mutex = &mutex;
        scope.spawn(move || (0..100).for_each(|_| send.send(mutex.lock()).unwrap()));
        for mut guard in guards {
            *guard += 1;
        }
    });
    assert_eq!(mutex.into_inner(), 100);
}

pub(super) fn guards_change_mode_on_other_threads<R>()
where
    R: rwlock::Full<SharedGuard: Send, UpgradableGuard: Send, ExclusiveGuard: Send>,
{
    let lock = RwLock::<R, _>::new(());
    let guard = elsewhere(|| lock.upgradable_read());
    let guard = elsewhere(|| Upgradable::upgrade(guard));
    assert_state(&lock, State::Exclusive);
    let guard = elsewhere(|| Write::downgrade(guard));
    assert_state(&lock, State::Shared);
    elsewhere(|| drop(guard));
    assert_state(&lock, State::Free);
}
