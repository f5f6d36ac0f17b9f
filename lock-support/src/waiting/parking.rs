//! What every user of `parking_lot_core` here needs.

use crate::sync::{MODEL, park};
use core::{cell::Cell, ptr};
use parking_lot_core::{DEFAULT_PARK_TOKEN, FilterOp, ParkToken};

/// A filter for `unpark_filter` that picks the `most` longest sleepers of those that are `wanted`.
pub(crate) fn pick(
    mut most: usize,
    wanted: impl Fn(ParkToken) -> bool,
) -> impl FnMut(ParkToken) -> FilterOp {
    move |token| match most {
        0 => FilterOp::Stop,
        _ if wanted(token) => {
            most -= 1;
            FilterOp::Unpark
        }
        _ => FilterOp::Skip,
    }
}

crate::local! {
    static IS_PREPARED: Cell<bool> = Cell::new(false);
}

/// Whether the calling thread has been through [`prepare_to_sleep`].
#[inline]
pub fn is_prepared_to_sleep() -> bool {
    IS_PREPARED.get()
}

/// Must come before the caller takes a place in any queue that it may sleep in.
///
/// A thread's first sleep registers a thread-local destructor, which waits for the dynamic loader.
/// If that is running a constructor which wants the lock, and we were ahead of it, both would hang.
#[inline]
pub fn prepare_to_sleep() {
    #[cold]
    fn register() {
        let key = IS_PREPARED.with(|flag| ptr::from_ref(flag).addr());
        // SAFETY: The key is the address of a thread-local of ours, and the closures do nothing.
        unsafe { park(key, || false, || (), |_, _| (), DEFAULT_PARK_TOKEN, None) };
    }

    if !is_prepared_to_sleep() {
        if !MODEL {
            register();
        }
        IS_PREPARED.set(true);
    }
}
