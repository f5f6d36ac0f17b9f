//! The calling thread's own record.

use super::record::{BETWEEN, Share, Token};
use crate::barrier;
use crate::loads::unraced;
use core::sync::atomic::Ordering::{Relaxed, Release};
use std::cell::{Cell, OnceCell};
use std::sync::atomic::AtomicBool;
use std::thread;

/// The thread's own share of its record.
struct Membership(OnceCell<Share>);

impl Drop for Membership {
    fn drop(&mut self) {
        // These have no destructor, so only a model can find them gone.
        let _ = ACTIVE.try_with(|active| active.set(Token::NOBODY));
        let _ = OWN.try_with(|own| own.set(Token::NOBODY));
        self.0.get().inspect(|share| share.exit());
    }
}

lock_support::local! {
    /// The thread's token while it may own a lock. From its exit on it is a guest everywhere.
    static ACTIVE: Cell<Token> = Cell::new(Token::NOBODY);
}
lock_support::local! {
    static MEMBERSHIP: Membership = Membership(OnceCell::new());
}
lock_support::local! {
    /// The token of `MEMBERSHIP`, which can be read without registering a destructor.
    static OWN: Cell<Token> = Cell::new(Token::NOBODY);
}

/// Lets a child of `fork` tell that the parent's other threads will never finish their steps.
fn watch_for_forks() {
    /// Advice only: a child that is not told takes those threads for stalled.
    static IS_WATCHING: AtomicBool = AtomicBool::new(false);

    extern "C" fn in_child() {
        Token::survive_fork(is_enrolled().then(|| OWN.get()));
    }

    if !IS_WATCHING.swap(true, Relaxed) {
        barrier::after_fork(in_child);
    }
}

/// Whether `token` is the calling thread's. It may say no if that owns no lock.
#[inline(always)]
pub(crate) fn is_current(token: usize) -> bool {
    ACTIVE.get().to_bits() == token
}

/// The calling thread's token, or one that no lock names.
#[inline(always)]
pub(crate) fn own_token() -> Token {
    OWN.get()
}

/// Announces a step under `key`, which is an address, and runs `body` with the caller's token. The
/// body must fence before it checks the token, and must neither wait nor unwind.
///
/// Returns `false` at once for a thread that owns no lock, and in a signal handler that has
/// interrupted another step.
#[inline(always)]
pub(crate) fn step(key: usize, body: impl FnOnce(Token) -> bool) -> bool {
    step_as(ACTIVE.get(), key, body)
}

/// [`step`], for a caller that will read the lock's word whether or not it owns anything. With a
/// thread-local of its own, a release needs no register kept for it throughout the hold.
#[inline(always)]
pub(crate) fn last_step(key: usize, body: impl FnOnce(Token) -> bool) -> bool {
    step_as(own_token(), key, body)
}

#[inline(always)]
fn step_as(token: Token, key: usize, body: impl FnOnce(Token) -> bool) -> bool {
    let announced = &*token.record().step;
    // SAFETY: Only the record's thread writes it, and `NOBODY`'s is never written.
    if unsafe { unraced!(*announced) } != BETWEEN {
        core::hint::cold_path();
        return false;
    }
    // Both releases pair with `Token::step`, which may see either as the end of an earlier step.
    announced.store(key, Release);
    let result = body(token);
    announced.store(BETWEEN, Release);
    result
}

/// Whether [`enrol`] is sure not to wait.
pub(crate) fn is_enrolled() -> bool {
    OWN.get().to_bits() != Token::NOBODY.to_bits()
}

/// A share of the calling thread's record, for a lock to keep. `None` if the thread is exiting.
///
/// The first call registers a thread-local destructor, which waits for the dynamic loader. So the
/// caller must not hold the lock that it wants to own: a library's constructor may be waiting for it.
pub(crate) fn enrol() -> Option<Share> {
    let join = |membership: &Membership| {
        if membership.0.get().is_none() {
            // This panics in a foreign destructor that runs after std's own.
            let id = std::panic::catch_unwind(|| thread::current().id()).ok()?;
            watch_for_forks();
            let share = membership.0.get_or_init(|| Share::for_new_thread(id));
            OWN.set(share.token());
        }
        let share = membership.0.get()?.clone();
        ACTIVE.set(share.token());
        Some(share)
    };
    MEMBERSHIP.try_with(join).ok()?
}

/// If the calling thread owns no lock any more, spares it from looking whether it owns the next.
/// Reading a contended line just before writing it fetches it twice, which costs a quarter of the
/// throughput where no thread dominates.
#[inline]
pub(crate) fn rest() {
    let token = ACTIVE.get();
    if token.to_bits() != Token::NOBODY.to_bits() && !token.is_shared() {
        ACTIVE.set(Token::NOBODY);
    }
}
