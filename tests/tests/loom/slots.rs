//! The table that the reader-biased locks share. In the models it has two lines of one slot.

use crate::kit::*;
use biased_api::read_biased::RawRwLock;
use std::rc::Rc;

/// In the models, every read through the base earns the bias.
fn favouring_readers() -> Rc<RwLock<RawRwLock>> {
    let lock = rwlock();
    read(&lock);
    lock
}

fn try_write(lock: &RwLock<RawRwLock>) -> usize {
    lock.try_write().map(|data| data.add()).iter().count()
}

#[test]
fn two_first_readers_agree_on_a_table_and_an_id() {
    model(1, || {
        let lock = rwlock::<RawRwLock>();
        let other = spawn(&lock, |lock| read(lock) + read(lock));
        read(&lock);
        let added = try_write(&lock);
        assert!(other.join() <= 2 * added);
        assert_open(&lock, added);
    });
}

/// The other thread's third read finds no slot, and its release must not take ours for its own.
#[test]
fn a_reader_evicts_another_and_overflows_into_the_base() {
    model(2, || {
        let lock = favouring_readers();
        read(&lock);
        let other = spawn(&lock, |lock| {
            let guards = [(); 3].map(|()| lock.read());
            guards.iter().map(|data| data.get()).sum::<usize>()
        });
        read(&lock);
        let added = try_write(&lock);
        assert!([0, 3 * added].contains(&other.join()));
        assert_open(&lock, added);
    });
}

#[test]
fn a_slot_passes_a_read_on_to_the_writer_through_a_reader_of_another_lock() {
    model(0, || {
        let [lock, unrelated, another] = [(); 3].map(|()| favouring_readers());
        let reader = spawn(&lock, read);
        // Two new readers come round to every line.
        let stranger = spawn(&unrelated, read);
        read(&another);
        let added = try_write(&lock);
        assert!(reader.join() <= added);
        stranger.join();
    });
}

#[test]
fn a_stalled_reader_is_let_in_by_the_next_bias() {
    model(1, || {
        let lock = favouring_readers();
        let reader = spawn(&lock, read);
        let added = try_write(&lock);
        read(&lock);
        assert!(reader.join() <= added);
    });
}
