//! Thread identities that are never reused, and a register of those that are alive.
//!
//! A thread gets a token when it first wants a bias, and gives it up in a thread-local destructor.
//! From then on it is a guest everywhere, so whoever finds a token missing from the register knows
//! that its thread will never act as an owner again. The register's lock orders the two.

use crate::barrier::OsThread;
use lock_support::internal::{Mutex, address_of};
use std::cell::Cell;
use std::collections::BTreeMap;
use std::ops::DerefMut;
use std::sync::PoisonError;
use std::thread::{self, ThreadId};

/// The low bits of every token are `TOKEN_TAG`, so that a lock can keep other states in the same
/// word.
pub(crate) const SPARE_BITS: usize = 0b111;
pub(crate) const TOKEN_TAG: usize = 0b001;

/// What a thread without a token compares with. No lock ever stores it.
pub(crate) const NOBODY: usize = usize::MAX;

/// Who is behind a token.
#[derive(Clone, Copy)]
pub(crate) struct Identity {
    pub(crate) id: ThreadId,
    pub(crate) os: OsThread,
}

struct Register {
    last_token: usize,
    alive: BTreeMap<usize, Identity>,
}

static REGISTER: Mutex<Register> = Mutex::new(Register {
    last_token: TOKEN_TAG,
    alive: BTreeMap::new(),
});

fn register() -> impl DerefMut<Target = Register> {
    REGISTER.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Withdraws the thread's token when it exits.
struct Membership(Cell<usize>);

impl Drop for Membership {
    fn drop(&mut self) {
        // `TOKEN` has no destructor, so only a model can find it gone.
        let _ = TOKEN.try_with(|token| token.set(NOBODY));
        register().alive.remove(&self.0.get());
    }
}

lock_support::local! {
    static TOKEN: Cell<usize> = Cell::new(NOBODY);
}
lock_support::local! {
    static MEMBERSHIP: Membership = Membership(Cell::new(NOBODY));
}

/// The calling thread's token, or a value that matches no lock's owner.
#[inline(always)]
pub(crate) fn token() -> usize {
    TOKEN.with(Cell::get)
}

/// The calling thread's token, issued now if need be. `None` if the thread is exiting, or if the
/// tokens have run out, which takes 2^29 threads on a 32-bit target.
pub(crate) fn enrol() -> Option<usize> {
    if token() != NOBODY {
        return Some(token());
    }
    // The last step is left out, so that no token shares its upper bits with `NOBODY`.
    const STEP: usize = SPARE_BITS + 1;
    let issue = |membership: &Membership| {
        // This panics in a foreign destructor that runs after std's own.
        let id = std::panic::catch_unwind(|| thread::current().id()).ok()?;
        let identity = Identity {
            id,
            os: OsThread::current(),
        };
        let mut register = register();
        let token = register.last_token.checked_add(2 * STEP)? - STEP;
        register.last_token = token;
        register.alive.insert(token, identity);
        membership.0.set(token);
        TOKEN.with(|current| current.set(token));
        Some(token)
    };
    MEMBERSHIP.try_with(issue).ok()?
}

/// The thread behind `token`, unless it has exited.
pub(crate) fn identify(token: usize) -> Option<Identity> {
    register().alive.get(&token).copied()
}

/// A number that differs between most pairs of live threads, for statistics. It needs no token.
#[inline]
pub(crate) fn hint() -> u8 {
    let address = TOKEN.with(address_of);
    // Fibonacci hashing: the top bits of the product depend on every bit of the address.
    ((address as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 56) as u8
}
