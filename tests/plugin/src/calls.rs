//! What a copy of the crates can be asked to do with a lock.

use std::any::{Any, TypeId};
use std::thread::ThreadId;

use biased_api::{Bias, asymmetric, flexible, read_biased};
use lock_api::{Mutex, RawMutex, RawRwLock, RwLock};

/// Runs the closure under the lock if it gets that, and returns whether it did.
pub type Access<L> = fn(&L, &mut dyn FnMut()) -> bool;

/// One copy's code for the lock `L`. To a mutex, reading is writing.
pub struct Calls<L> {
    /// `lock` or `write`.
    pub write: Access<L>,
    /// `try_lock` or `try_write`.
    pub try_write: Access<L>,
    /// `try_lock` or `try_read`.
    pub try_read: Access<L>,
    /// `bias_to_current_thread`, or `false` for a lock without it.
    pub bias: fn(&L) -> bool,
    /// `biased_to`, or `None` for a lock without it.
    pub biased_to: fn(&L) -> Option<ThreadId>,
}

fn under<G>(guard: Option<G>, body: &mut dyn FnMut()) -> bool {
    guard.inspect(|_| body()).is_some()
}

const fn mutex<R: RawMutex>() -> Calls<Mutex<R, ()>> {
    Calls {
        write: |lock, body| under(Some(lock.lock()), body),
        try_write: |lock, body| under(lock.try_lock(), body),
        try_read: |lock, body| under(lock.try_lock(), body),
        bias: |_| false,
        biased_to: |_| None,
    }
}

const fn rwlock<R: RawRwLock>() -> Calls<RwLock<R, ()>> {
    Calls {
        write: |lock, body| under(Some(lock.write()), body),
        try_write: |lock, body| under(lock.try_write(), body),
        try_read: |lock, body| under(lock.try_read(), body),
        bias: |_| false,
        biased_to: |_| None,
    }
}

const fn biased<L: Bias>(calls: Calls<L>) -> Calls<L> {
    Calls {
        bias: L::bias_to_current_thread,
        biased_to: L::biased_to,
        ..calls
    }
}

/// The locks that a plug-in can use. A new one needs only a line here.
const LOCKS: &[&dyn Any] = &[
    &biased(mutex::<biased_api::RawMutex>()),
    &biased(rwlock::<biased_api::RawRwLock>()),
    &biased(mutex::<flexible::RawMutex<ticket_api::RawMutex>>()),
    &biased(rwlock::<flexible::RawRwLock<biased_api::RawRwLock>>()),
    &mutex::<asymmetric::RawMutex>(),
    &rwlock::<read_biased::RawRwLock>(),
];

/// The type of [`find`].
pub(crate) type Find = fn(TypeId) -> Option<&'static dyn Any>;

/// This copy's `Calls` of the given type.
#[unsafe(export_name = "lock_plugin_find")]
pub(crate) fn find(wanted: TypeId) -> Option<&'static dyn Any> {
    let mut all = LOCKS.iter().copied();
    all.find(|&calls| calls.type_id() == wanted)
}
