//! Locks that are written against `lock_api` 0.4.

use std::marker::PhantomData;

use ::lock_api_04 as old;
use lock_api as new;

/// Presents a raw lock of `lock_api` 0.4 as one of 0.5, at no cost.
///
/// ```
/// # fn add<MyOldRawMutex: lock_api_04::RawMutex + Send + Sync + 'static>() {
/// use bench_harness::{Harness, LockApi04};
///
/// let harness = Harness::new().mutex::<LockApi04<MyOldRawMutex>>("mine");
/// # }
/// ```
#[derive(Debug)]
pub struct LockApi04<R>(R);

/// Implements a trait of 0.5 with that of 0.4. Guards carry no state, and are
/// `Send` only if the old lock's are.
macro_rules! forward {
    ($name:ident { $($item:item)* } $(
        $kind:ident $method:ident($($argument:ident: $type:ty)?) $(-> $guard:ident)?;
    )*) => {
        // SAFETY: Each method calls its namesake in a trait with the same contract.
        unsafe impl<R: old::$name> new::$name for LockApi04<R> {
            $($item)*
            $(forward!(@$kind $method($($argument: $type)?) $(-> $guard)?);)*
        }
    };
    (@wait $method:ident() -> $guard:ident) => {
        #[inline]
        fn $method(&self) -> Self::$guard {
            self.0.$method();
            PhantomData
        }
    };
    (@attempt $method:ident($($argument:ident: $type:ty)?) -> $guard:ident) => {
        #[inline]
        fn $method(&self $(, $argument: $type)?) -> Option<Self::$guard> {
            self.0.$method($($argument)?).then_some(PhantomData)
        }
    };
    (@ask $method:ident()) => {
        #[inline]
        fn $method(&self) -> bool {
            self.0.$method()
        }
    };
    (@held $method:ident($argument:ident: $type:ty) $(-> $guard:ident)?) => {
        #[inline]
        unsafe fn $method(&self, _: $type) $(-> Self::$guard)? {
            // SAFETY: The caller holds the lock, in the mode that both traits ask for.
            unsafe { self.0.$method() };
            $(Self::$guard::default())?
        }
    };
}

forward! {
    RawMutex {
        const INIT: Self = Self(R::INIT);
        type Guard = PhantomData<R::GuardMarker>;
    }
    wait lock() -> Guard;
    attempt try_lock() -> Guard;
    held unlock(guard: Self::Guard);
    ask is_locked();
}

forward! {
    RawMutexFair {}
    held unlock_fair(guard: Self::Guard);
    held bump(guard: &mut Self::Guard);
}

forward! {
    RawMutexTimed {
        type Duration = R::Duration;
        type Instant = R::Instant;
    }
    attempt try_lock_for(timeout: R::Duration) -> Guard;
    attempt try_lock_until(deadline: R::Instant) -> Guard;
}

forward! {
    RawRwLock {
        const INIT: Self = Self(R::INIT);
        type SharedGuard = PhantomData<R::GuardMarker>;
        type ExclusiveGuard = PhantomData<R::GuardMarker>;
    }
    wait lock_shared() -> SharedGuard;
    wait lock_exclusive() -> ExclusiveGuard;
    attempt try_lock_shared() -> SharedGuard;
    attempt try_lock_exclusive() -> ExclusiveGuard;
    held unlock_shared(guard: Self::SharedGuard);
    held unlock_exclusive(guard: Self::ExclusiveGuard);
    ask is_locked();
    ask is_locked_exclusive();
}

forward! {
    RawRwLockFair {}
    held unlock_shared_fair(guard: Self::SharedGuard);
    held unlock_exclusive_fair(guard: Self::ExclusiveGuard);
    held bump_shared(guard: &mut Self::SharedGuard);
    held bump_exclusive(guard: &mut Self::ExclusiveGuard);
}

forward! {
    RawRwLockTimed {
        type Duration = R::Duration;
        type Instant = R::Instant;
    }
    attempt try_lock_shared_for(timeout: R::Duration) -> SharedGuard;
    attempt try_lock_shared_until(deadline: R::Instant) -> SharedGuard;
    attempt try_lock_exclusive_for(timeout: R::Duration) -> ExclusiveGuard;
    attempt try_lock_exclusive_until(deadline: R::Instant) -> ExclusiveGuard;
}

forward! {
    RawRwLockDowngrade {}
    held downgrade(guard: Self::ExclusiveGuard) -> SharedGuard;
}

forward! {
    RawRwLockUpgrade {
        type UpgradableGuard = PhantomData<R::GuardMarker>;

        #[inline]
        unsafe fn try_upgrade(
            &self,
            guard: Self::UpgradableGuard,
        ) -> Result<Self::ExclusiveGuard, Self::UpgradableGuard> {
            // SAFETY: The caller holds an upgradable lock.
            unsafe { self.0.try_upgrade() }.then_some(guard).ok_or(guard)
        }
    }
    wait lock_upgradable() -> UpgradableGuard;
    attempt try_lock_upgradable() -> UpgradableGuard;
    held unlock_upgradable(guard: Self::UpgradableGuard);
    held upgrade(guard: Self::UpgradableGuard) -> ExclusiveGuard;
}
