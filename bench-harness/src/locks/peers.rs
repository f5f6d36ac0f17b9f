//! Other crates' locks that are not `lock_api` 0.5 types.

use std::sync::{Condvar, MutexGuard, PoisonError};
use std::time::Duration;

use crate::measure::guarded::{Condition, Guarded, Timed};
use crate::measure::lock::Lock;

/// Wraps a lock whose methods return a guard, or a `Result` that holds one
/// either way. Poison is of no interest: a panic has already failed the round.
macro_rules! guard_lock {
    ($name:ident($inner:ty), $exclusive:ident $(, $shared:ident)?) => {
        pub(super) struct $name($inner);

        impl Lock for $name {
            type Local = ();

            fn new() -> Self {
                Self(<$inner>::new(()))
            }

            #[inline(always)]
            fn exclusive(&self, _: &mut (), section: impl FnOnce()) {
                let _guard = self.0.$exclusive();
                section();
            }

            $(
                const READER_WRITER: bool = true;

                #[inline(always)]
                fn shared(&self, _: &mut (), section: impl FnOnce()) {
                    let _guard = self.0.$shared();
                    section();
                }
            )?
        }
    };
}

guard_lock!(StdMutex(std::sync::Mutex<()>), lock);
guard_lock!(SpinMutex(spin::mutex::SpinMutex<()>), lock);
guard_lock!(SpinTicket(spin::mutex::TicketMutex<()>), lock);
guard_lock!(StdRwLock(std::sync::RwLock<()>), write, read);
guard_lock!(Sharded(crossbeam_utils::sync::ShardedLock<()>), write, read);
guard_lock!(Mutex012(parking_lot_012::Mutex<()>), lock);
guard_lock!(RwLock012(parking_lot_012::RwLock<()>), write, read);

impl Guarded for Mutex012 {
    type Guard<'a> = parking_lot_012::MutexGuard<'a, ()>;

    #[inline(always)]
    fn guard(&self) -> Self::Guard<'_> {
        self.0.lock()
    }
}

impl Timed for Mutex012 {
    #[inline(always)]
    fn guard_within(&self, timeout: Duration) -> Option<Self::Guard<'_>> {
        self.0.try_lock_for(timeout)
    }
}

impl Condition<Mutex012> for parking_lot_012::Condvar {
    fn new() -> Self {
        Self::new()
    }

    fn wait<'a>(
        &self,
        mut guard: <Mutex012 as Guarded>::Guard<'a>,
    ) -> <Mutex012 as Guarded>::Guard<'a> {
        self.wait(&mut guard);
        guard
    }

    fn wake_one(&self) {
        self.notify_one();
    }

    fn wake_all(&self) {
        self.notify_all();
    }
}

impl Guarded for StdMutex {
    type Guard<'a> = MutexGuard<'a, ()>;

    #[inline(always)]
    fn guard(&self) -> Self::Guard<'_> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Condition<StdMutex> for Condvar {
    fn new() -> Self {
        Self::new()
    }

    fn wait<'a>(
        &self,
        guard: <StdMutex as Guarded>::Guard<'a>,
    ) -> <StdMutex as Guarded>::Guard<'a> {
        self.wait(guard).unwrap_or_else(PoisonError::into_inner)
    }

    fn wake_one(&self) {
        self.notify_one();
    }

    fn wake_all(&self) {
        self.notify_all();
    }
}

pub(super) struct McsLock(mcslock::raw::spins::Mutex<()>);

impl Lock for McsLock {
    type Local = mcslock::raw::MutexNode;

    fn new() -> Self {
        Self(mcslock::raw::spins::Mutex::new(()))
    }

    #[inline(always)]
    fn exclusive(&self, node: &mut Self::Local, section: impl FnOnce()) {
        self.0.lock_with_then(node, |()| section());
    }
}

pub(super) struct ClhLock(clhlock::raw::spins::Mutex<()>);

impl Lock for ClhLock {
    /// Each unlock hands back a node, so only the first acquisition allocates.
    type Local = Option<clhlock::raw::MutexNode>;

    fn new() -> Self {
        Self(clhlock::raw::spins::Mutex::new(()))
    }

    #[inline(always)]
    fn exclusive(&self, node: &mut Self::Local, section: impl FnOnce()) {
        let guard = self.0.lock_with(node.take().unwrap_or_default());
        section();
        *node = Some(guard.unlock());
    }
}
