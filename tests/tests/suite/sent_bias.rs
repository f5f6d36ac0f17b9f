//! With `send_guard`, the owner of a biased lock may send its guards to other threads.

use std::sync::mpsc;
use std::thread;

use biased_api::Bias;
use lock_api::{RwLockUpgradableReadGuard as Upgradable, RwLockWriteGuard as Write};
use lock_tests::probe::wait_until;
use lock_tests::process::isolated;

use crate::mutex::assert_free;
use crate::mutex::bias::{assert_unbiased, own};
use crate::rwlock::{State, assert_state};
use crate::threads::elsewhere;

#[test]
fn owners_guard_released_elsewhere_ends_the_bias() {
    isolated(|| {
        let mutex = biased_api::Mutex::new(());
        own(&mutex);
        let guard = mutex.lock();
        elsewhere(|| drop(guard));
        assert_unbiased(&mutex);
        assert_free(&mutex);
    });
}

#[test]
fn owners_guards_changed_elsewhere_end_the_bias_and_keep_its_other_holds() {
    isolated(|| {
        let lock = biased_api::RwLock::new(());
        own(&lock);
        let (kept, sent) = (lock.read(), lock.read());
        elsewhere(|| drop(sent));
        assert_unbiased(&lock);
        assert_state(&lock, State::Shared);
        drop(kept);

        own(&lock);
        let guard = lock.upgradable_read();
        let guard = elsewhere(|| Upgradable::upgrade(guard));
        assert_unbiased(&lock);
        assert_state(&lock, State::Exclusive);
        drop(guard);

        own(&lock);
        let guard = lock.write();
        let guard = elsewhere(|| Write::downgrade(guard));
        assert_unbiased(&lock);
        assert_state(&lock, State::Shared);
        drop(guard);
        assert_state(&lock, State::Free);
    });
}

/// The owner goes on taking and dropping read guards while another thread drops one of them.
#[test]
fn owners_steps_race_the_release_of_a_sent_guard() {
    isolated(|| {
        let lock = biased_api::RwLock::new(());
        let (send, guards) = mpsc::channel();
        thread::scope(|scope| {
            scope.spawn(|| guards.into_iter().for_each(drop));
            for _ in 0..200 {
                wait_until(|| lock.bias_to_current_thread());
                send.send(lock.read()).unwrap();
                while lock.is_biased() {
                    drop(lock.read());
                }
            }
            drop(send);
        });
        assert_state(&lock, State::Free);
    });
}
