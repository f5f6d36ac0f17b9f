//! What the second release added.

use biased_api::{plain, read_biased};

type InOrder = ticket_api::RawTicketLock<ticket_api::InOrder>;

shareable!(
    InOrder,
    plain::RawRwLock,
    plain::RawRwLockRecursive,
    biased_api::RawRwLockRecursive,
    read_biased::RawRwLockRecursive,
);
guards!(
    plain::RwLockReadGuard<'static, u8>,
    biased_api::RecursiveRwLockReadGuard<'static, u8>,
);
droppable_in_constants!(
    InOrder = <InOrder as ticket_api::lock_api::RawMutex>::INIT,
    plain::RwLock<u8> = plain::RwLock::new(0),
    plain::RecursiveRwLock<u8> = plain::RecursiveRwLock::new(0),
);

#[test]
fn recursive_reads() {
    biased_api::prepare_process_barrier();
    let own = biased_api::RecursiveRwLock::new(1);
    let shared = read_biased::RecursiveRwLock::new(2);
    for _ in 0..5000 {
        assert_eq!(
            *own.read() + *own.read() + *shared.read() + *shared.read(),
            6
        );
    }
    assert!(own.try_write().is_some() && shared.try_write().is_some());
}
