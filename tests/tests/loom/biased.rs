//! The adaptive mutex. The process barrier and the light fence are modelled as two full fences.
//!
//! The base's own waiting has too many steps to explore deeply here, and has models of its own. So
//! the main races are each run twice: whole, and then deeper or among more threads that only poll it.

use crate::fair::add_within;
use crate::kit::*;
use biased_api::{Bias, RawMutex};
use lock_support::internal::{Exclusive, GuardState, Timed, spin_loop};
use std::cell::UnsafeCell;
use std::mem::ManuallyDrop;
use std::rc::Rc;

fn biased_here() -> Rc<Mutex<RawMutex>> {
    let lock = mutex();
    assert!(lock.bias_to_current_thread());
    lock
}

/// A guest's `add`. It ends the bias and keeps it off just as that does, but then polls the base.
/// This mutex's `with_monitor` is only that visit, so it needs no hold.
fn visit_and_add(lock: &Mutex<RawMutex>) {
    // SAFETY: The guard stands for the hold that is taken here, and its state is empty.
    let guard = unsafe {
        lock.raw().with_monitor(|base| {
            while !base.try_acquire() {
                spin_loop();
            }
        });
        lock.make_guard_unchecked(GuardState::new())
    };
    guard.add();
}

/// The same, for a thread that may be the owner.
fn add_by_polling(lock: &Mutex<RawMutex>) {
    if try_add(lock) == 0 {
        visit_and_add(lock);
    }
}

type Add<R> = fn(&Mutex<R>);

fn race_a_guest(owner: Add<RawMutex>, guest: Add<RawMutex>) {
    let lock = biased_here();
    let guest = spawn(&lock, guest);
    (0..2).for_each(|_| owner(&lock));
    guest.join();
    assert_free(&lock, 3);
}

#[test]
fn owner_against_guest() {
    model(1, || race_a_guest(add, add));
}

#[test]
fn owner_against_a_polling_guest() {
    model(3, || race_a_guest(add_by_polling, visit_and_add));
}

#[test]
fn two_guests_wait_for_one_revocation() {
    model(1, || {
        let lock = biased_here();
        let guests = [(); 2].map(|()| spawn(&lock, visit_and_add));
        add_by_polling(&lock);
        guests.into_iter().for_each(Thread::join);
        assert_free(&lock, 3);
    });
}

#[test]
fn a_guest_times_out_in_the_base_beside_another() {
    model(1, || {
        let lock = biased_here();
        let held = lock.lock();
        let plain = spawn(&lock, visit_and_add);
        let timed = spawn(&lock, |lock| add_within(lock, SOON));
        held.add();
        drop(held);
        plain.join();
        assert_free(&lock, 2 + timed.join());
    });
}

/// Only one waits in the base, which has models of its own.
#[test]
fn two_guests_revoke_at_once() {
    model(1, || {
        let lock = biased_here();
        let (plain, brief) = (spawn(&lock, add), spawn(&lock, try_add));
        let added = try_add(&lock);
        plain.join();
        assert_free(&lock, 1 + added + brief.join());
    });
}

/// The model's clock stands still, so of the timeouts only zero ends the wait for a step.
#[test]
fn a_guest_withdraws_its_request_from_an_owner_in_mid_step() {
    model(2, || {
        let lock = biased_here();
        let guest = spawn(&lock, |lock| {
            let deadline = Some(lock_support::internal::now());
            // SAFETY: The guard stands for the hold just taken, and its state is empty.
            let guard = unsafe {
                (lock.raw().acquire_until(deadline))
                    .then(|| lock.make_guard_unchecked(GuardState::new()))
            };
            guard.map(|data| data.add()).iter().count()
        });
        add(&lock);
        assert_free(&lock, 1 + guest.join());
    });
}

#[test]
fn a_guest_finds_the_owner_at_work_on_another_lock() {
    model(2, || {
        let (lock, other) = (biased_here(), biased_here());
        let held = lock.lock();
        let guest = spawn(&lock, add);
        held.add();
        drop(held);
        add(&other);
        guest.join();
        assert_free(&lock, 2);
    });
}

#[test]
fn an_idle_owner_delays_nobody_and_a_holding_one_keeps_all_out() {
    model(3, || {
        let lock = biased_here();
        let held = lock.lock();
        assert_eq!(spawn(&lock, try_add).join() + try_add(&lock), 0);
        held.add();
        drop(held);
        assert_eq!(spawn(&lock, try_add).join(), 1);
        assert_free(&lock, 2);
    });
}

#[test]
fn an_owner_exits_while_a_guest_revokes() {
    model(2, || {
        let lock = mutex::<RawMutex>();
        let owner = spawn(&lock, |lock| {
            lock.bias_to_current_thread();
            add(lock);
        });
        add(&lock);
        owner.join();
        assert_free(&lock, 2);
    });
}

/// Loom stalls the former owner at each of its steps while the bias moves and is used.
pub(crate) fn move_the_bias<R: lock_api::RawMutex + Bias + 'static>(add: Add<R>) {
    let lock = mutex::<R>();
    assert!(lock.bias_to_current_thread());
    let heir = spawn(&lock, move |lock| {
        lock.bias_to_current_thread();
        add(lock);
    });
    add(&lock);
    heir.join();
    assert_free(&lock, 2);
}

#[test]
fn the_bias_moves_past_a_stalled_owner() {
    model(1, || move_the_bias::<RawMutex>(add));
}

#[test]
fn the_bias_moves_past_a_stalled_owner_that_polls() {
    model(2, || move_the_bias(add_by_polling));
}

#[test]
fn a_guest_takes_in_a_release_that_the_owner_has_yet_to_fence() {
    model_with(Fences::Reordered, 2, || {
        let lock = biased_here();
        let guest = spawn(&lock, try_add);
        add(&lock);
        assert_free(&lock, 1 + guest.join());
    });
}

/// The second guest either waits too, or may withdraw its request.
#[test]
fn the_owner_takes_the_bias_back_behind_a_stalled_guest() {
    let wait = |lock: &Mutex<RawMutex>| {
        visit_and_add(lock);
        1
    };
    for second in [wait, try_add] {
        model(1, move || {
            let lock = biased_here();
            let guests = [wait, second].map(|guest| spawn(&lock, guest));
            add_by_polling(&lock);
            lock.bias_to_current_thread();
            add_by_polling(&lock);
            let added: usize = guests.map(Thread::join).iter().sum();
            assert_free(&lock, 2 + added);
        });
    }
}

#[test]
fn a_bystander_sees_a_new_bias_whole() {
    model(3, || {
        let lock = mutex::<RawMutex>();
        let bystander = spawn(&lock, |lock| (lock.is_locked(), try_add(lock)));
        lock.bias_to_current_thread();
        // The attempt does not wait for a bias that is half taken.
        let (is_locked, added) = bystander.join();
        assert!(!is_locked);
        assert_free(&lock, added);
    });
}

/// The first hold leaves a trace in the owner's holds, and the bias makes the base look locked.
#[test]
fn a_bystander_finds_no_holder_while_a_bias_comes_and_goes() {
    model(2, || {
        let lock = mutex::<RawMutex>();
        add(&lock);
        let bystander = spawn(&lock, |lock| (lock.is_locked(), lock.biased_to()));
        lock.bias_to_current_thread();
        // SAFETY: It releases nothing.
        unsafe { lock.raw() }.with_monitor(|_| ());
        assert!(!bystander.join().0);
    });
}

#[test]
fn a_bystander_that_waits_gets_past_a_new_bias() {
    model(3, || {
        let lock = mutex::<RawMutex>();
        let bystander = spawn(&lock, add);
        lock.bias_to_current_thread();
        bystander.join();
        assert_free(&lock, 1);
    });
}

#[test]
fn the_owners_guard_is_released_on_another_thread() {
    model(3, || {
        let lock = biased_here();
        std::mem::forget(lock.lock());
        let other = spawn(&lock, |lock| {
            // SAFETY: This thread takes over the forgotten hold, as it would a guard that was sent.
            let data = unsafe { &*lock.data_ptr() };
            data.add();
            // SAFETY: As above. The guard state is empty.
            unsafe { lock.raw().release() };
        });
        let added = try_add(&lock);
        other.join();
        assert_free(&lock, 1 + added);
    });
}

/// The guest does not unlock, since the light fence in that would acquire the owner's last store.
#[test]
fn a_guest_frees_the_lock_behind_a_leaving_owner() {
    model(2, || {
        // The memory outlives the lock, so that a late access is reported rather than undefined.
        let place = Rc::new(UnsafeCell::new(ManuallyDrop::new(RawMutex::UNLOCKED)));
        // SAFETY: The guest drops it only once it has got in, after which we have no business with it.
        unsafe {
            assert!((&*place.get()).bias_to_current_thread());
            (&*place.get()).acquire();
            let guest = spawn(&place, |place| {
                (&*place.get()).acquire();
                ManuallyDrop::drop(&mut *place.get());
            });
            (&*place.get()).release();
            guest.join();
        }
    });
}

/// Nobody sleeps here, so no sleeper's fence orders anything by accident.
#[test]
fn revocation_orders_the_data_by_itself() {
    model(2, || {
        let lock = biased_here();
        let heir = spawn(&lock, |lock| {
            lock.bias_to_current_thread();
            try_add(lock)
        });
        let added = try_add(&lock);
        assert_free(&lock, added + heir.join());
    });
}

/// The guest may leave while the owner settles, which must not leave a visitor behind.
#[test]
fn an_attempt_gives_up_on_an_owner_that_is_answering() {
    model(3, || {
        let lock = rwlock::<biased_api::RawRwLock>();
        assert!(lock.bias_to_current_thread());
        let held = lock.read();
        let guest = spawn(&lock, |lock| lock.try_read().map(|data| data.get()));
        drop(held);
        assert!(matches!(guest.join(), None | Some(0)));
        assert!(lock.bias_to_current_thread());
        assert_open(&lock, 0);
    });
}

#[test]
fn two_threads_of_a_child_find_a_revocation_cut_short() {
    for steps in 1..=3 {
        model(2, move || {
            let lock = rwlock::<biased_api::RawRwLock>();
            assert!(lock.bias_to_current_thread());
            let held = lock.read();
            // SAFETY: It releases nothing.
            unsafe { lock.raw() }.fork_in_revocation(steps);
            let other = spawn(&lock, |lock| {
                let seen = read(lock);
                seen + lock.try_write().map(|data| data.add()).iter().count()
            });
            assert_eq!(held.get(), 0);
            drop(held);
            assert_open(&lock, other.join());
        });
    }
}
