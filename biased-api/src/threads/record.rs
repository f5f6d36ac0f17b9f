//! A thread's record, and the pool that it comes from.
//!
//! 1. Records are never freed, so a stale token can still be followed. There are as many as were
//!    ever in use at once.
//! 2. The thread has a [`Share`] of its record, and so has each lock that it owns. A record is
//!    reused only after the last share is gone, so no thread inherits a bias.
//! 3. The pool has a share of each record in it, and whoever would take one out gets a share first.
//!    So the record cannot leave and return meanwhile, which would make its `next` stale.

use crate::barrier::{OsThread, process_id};
use core::mem;
use core::ptr::{self, NonNull};
use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
use crossbeam_utils::CachePadded;
use lock_support::internal::{AtomicPtr, AtomicU32, AtomicUsize, assume_unshared};
use std::cell::Cell;
use std::panic::RefUnwindSafe;
use std::thread::ThreadId;

/// The `step` of a thread that is between steps.
pub(super) const BETWEEN: usize = 1;

/// Set in `state` until the thread exits. The shares are counted above it.
const ALIVE: usize = 1;
const SHARE: usize = 2;

pub(super) struct Record {
    /// [`BETWEEN`], or the key of the step in progress. Only the thread writes it.
    pub(super) step: CachePadded<AtomicUsize>,
    state: AtomicUsize,
    /// The process in which the thread enrolled.
    process: AtomicU32,
    /// The latest child of `fork` that the thread made, and so is known to be in.
    forked_into: AtomicU32,
    thread: Cell<Option<(ThreadId, OsThread)>>,
    pool: Option<&'static Pool>,
    next: AtomicPtr<Record>,
}

// SAFETY: `thread` is written before `ALIVE` is set, and read only under a share that was taken
// while it was set. By (2) it is not written again until that share is gone.
unsafe impl Sync for Record {}
impl RefUnwindSafe for Record {}

impl Record {
    const fn new(pool: Option<&'static Pool>) -> Self {
        Self {
            step: CachePadded::new(AtomicUsize::new(0)),
            state: AtomicUsize::new(0),
            process: AtomicU32::new(0),
            forked_into: AtomicU32::new(0),
            thread: Cell::new(None),
            pool,
            next: AtomicPtr::new(ptr::null_mut()),
        }
    }

    /// The id of this process, if it is a child of `fork` that has accounted for our pool's threads.
    fn forked_process(&self) -> Option<u32> {
        // This and the loads below pair with `Token::survive_fork`.
        let child = self.pool?.child.load(SeqCst);
        // A child that was made without running the handlers knows nothing.
        (child != 0 && child == process_id()).then_some(child)
    }

    /// Whether the thread is sure to have stayed behind in an ancestor of this process.
    fn is_left_behind(&self) -> bool {
        let seen_in = [&self.process, &self.forked_into];
        (self.forked_process())
            .is_some_and(|child| seen_in.iter().all(|it| it.load(SeqCst) != child))
    }

    /// A further share, and whether the thread was alive then. `None` if there is no share left.
    fn share(&'static self) -> Option<(Share, bool)> {
        let add = |state| (state != 0).then(|| state + SHARE);
        // Acquire pairs with the releases of `state`, for `thread`, `next` and an exit.
        let state = self.state.try_update(Acquire, Acquire, add).ok()?;
        Some((Share(Token::of(self)), state & ALIVE != 0))
    }
}

/// Names a thread, for as long as somebody has a share of its record.
///
/// It points one byte into the record. So it can share a word with other states as it is, which
/// saves the owner two instructions in every step.
#[derive(Clone, Copy)]
pub(crate) struct Token(NonNull<Record>);

impl Token {
    /// The two lowest bits of every token.
    pub(crate) const TAG: usize = 0b01;

    /// Every token is `TAG` above a multiple of this.
    pub(crate) const ALIGN: usize = align_of::<Record>();

    /// Stands for every thread that owns nothing. No lock names it, and it is never between steps.
    pub(super) const NOBODY: Self = {
        static NOBODY: Record = Record::new(None);
        Self::of(&NOBODY)
    };

    const fn of(record: &'static Record) -> Self {
        // SAFETY: A record is larger than that.
        Self(unsafe { NonNull::from_ref(record).byte_add(Self::TAG) })
    }

    #[inline(always)]
    pub(super) fn record(self) -> &'static Record {
        // SAFETY: This undoes `of`, and by (1) the record is still there.
        unsafe { self.0.byte_sub(Self::TAG).as_ref() }
    }

    #[inline(always)]
    pub(crate) fn to_bits(self) -> usize {
        self.0.as_ptr().expose_provenance()
    }

    /// # Safety
    ///
    /// `bits` must be from [`to_bits`](Self::to_bits), and ordered after that call.
    #[inline]
    pub(crate) unsafe fn from_bits(bits: usize) -> Self {
        // SAFETY: They were a token's, which is not null.
        Self(unsafe { NonNull::new_unchecked(ptr::with_exposed_provenance_mut(bits)) })
    }

    /// The key of the step that the thread is taking, or else a value that is no address. Its
    /// earlier steps happen before this call.
    #[inline]
    pub(crate) fn step(self) -> usize {
        // Acquire pairs with the stores in `current::step`.
        self.record().step.load(Acquire)
    }

    /// If so, the thread takes no further step, and all that it took happen before this call. A
    /// `fork` may have cut the last one short.
    pub(crate) fn has_exited(self) -> bool {
        // Acquire pairs with `Share::exit`.
        self.record().state.load(Acquire) & ALIVE == 0 || self.record().is_left_behind()
    }

    /// The id of this process, if it was forked after the thread's copy of the crate took a bias.
    pub(crate) fn forked_process(self) -> Option<u32> {
        self.record().forked_process()
    }

    /// Says that this is a new child of `fork`, in which only `survivor` of the threads that have
    /// enrolled through this copy of the crate is left.
    pub(crate) fn survive_fork(survivor: Option<Self>) {
        let child = process_id();
        if let Some(survivor) = survivor {
            survivor.record().forked_into.store(child, SeqCst);
        }
        // SAFETY: A pool that has been published is never freed.
        if let Some(pool) = unsafe { POOL.load(SeqCst).as_ref() } {
            pool.child.store(child, SeqCst);
        }
    }

    /// Whether anything but the thread itself has a share. It is exact for the thread's own locks.
    pub(super) fn is_shared(self) -> bool {
        self.record().state.load(Relaxed) > SHARE | ALIVE
    }

    /// Returns `f` of the thread, unless that has exited as in [`has_exited`](Self::has_exited).
    /// The token cannot pass to another thread while `f` runs.
    pub(crate) fn with_identity<T>(self, f: impl FnOnce(Identity) -> T) -> Option<T> {
        let record = self.record();
        let (_share, _) = record
            .share()
            .filter(|&(_, is_alive)| is_alive && !record.is_left_behind())?;
        let (id, os) = record.thread.get()?;
        let is_ours = record.pool.is_some_and(Pool::is_ours);
        Some(f(Identity {
            id: is_ours.then_some(id),
            os,
            process: record.process.load(Relaxed),
        }))
    }
}

/// Who is behind a token.
pub(crate) struct Identity {
    /// `None` if it enrolled through another copy of the crate, whose std has ids of its own.
    pub(crate) id: Option<ThreadId>,
    os: OsThread,
    process: u32,
}

impl Identity {
    /// The thread as the system knows it now. If it enrolled before a `fork`, it can only be the
    /// thread that forked.
    pub(crate) fn os(&self) -> OsThread {
        if self.process == process_id() {
            self.os
        } else {
            OsThread::first()
        }
    }
}

/// Keeps a record from being reused.
pub(crate) struct Share(Token);

impl Share {
    /// The first share of a record for the calling thread, which is known to std as `id`.
    pub(super) fn for_new_thread(id: ThreadId) -> Self {
        let share = Pool::ours().take();
        let record = share.0.record();
        assume_unshared(&record.process);
        record.process.store(process_id(), Relaxed);
        record.thread.set(Some((id, OsThread::current())));
        record.step.store(BETWEEN, Relaxed);
        // Release pairs with `Record::share`.
        record.state.fetch_or(ALIVE, Release);
        share
    }

    /// Says that the thread will take no further step.
    pub(super) fn exit(&self) {
        // Release pairs with `has_exited` and `Record::share`.
        self.0.record().state.fetch_sub(ALIVE, Release);
    }

    pub(crate) fn token(&self) -> Token {
        self.0
    }

    /// Leaves the share to a lock, which keeps only the token.
    pub(crate) fn into_token(self) -> Token {
        mem::ManuallyDrop::new(self).0
    }

    /// # Safety
    ///
    /// This must undo one call of [`into_token`](Self::into_token).
    pub(crate) unsafe fn from_token(token: Token) -> Self {
        Self(token)
    }
}

impl Clone for Share {
    fn clone(&self) -> Self {
        // As with an `Arc`, only leaks can get this far: 2^30 forgotten locks on a 32-bit target.
        if self.0.record().state.fetch_add(SHARE, Relaxed) > usize::MAX / 2 {
            std::process::abort();
        }
        Self(self.0)
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        let record = self.0.record();
        // As in an `Arc`: every use under a share happens before the record's reuse.
        while record.state.fetch_sub(SHARE, AcqRel) == SHARE {
            if record.pool.is_some_and(|pool| pool.try_put(record)) {
                return;
            }
        }
    }
}

/// A stack of the records that are not in use. Each copy of the crate has one, on the heap, where
/// another copy can return records to it even after its own has been unloaded.
struct Pool {
    top: AtomicPtr<Record>,
    /// The latest child of `fork` to have accounted for its threads, or zero.
    child: AtomicU32,
}

static POOL: AtomicPtr<Pool> = AtomicPtr::new(ptr::null_mut());

impl Pool {
    fn ours() -> &'static Self {
        loop {
            // Acquire pairs with the exchange below.
            // SAFETY: A pool that has been published is never freed.
            if let Some(pool) = unsafe { POOL.load(Acquire).as_ref() } {
                return pool;
            }
            let pool = Box::new(Self {
                top: AtomicPtr::new(ptr::null_mut()),
                child: AtomicU32::new(0),
            });
            assume_unshared(&pool.top);
            assume_unshared(&pool.child);
            let pool = Box::into_raw(pool);
            let published = POOL.compare_exchange(ptr::null_mut(), pool, Release, Relaxed);
            if published.is_err() {
                // SAFETY: Nobody else has seen it.
                drop(unsafe { Box::from_raw(pool) });
            }
        }
    }

    fn is_ours(&self) -> bool {
        ptr::eq(self, POOL.load(Relaxed))
    }

    fn take(&'static self) -> Share {
        // Acquire pairs with the exchange in `try_put`.
        // SAFETY: By (1) the record is still there.
        while let Some(top) = unsafe { self.top.load(Acquire).as_ref() } {
            let Some(_share) = top.share() else { continue };
            let (old, next) = (ptr::from_ref(top).cast_mut(), top.next.load(Relaxed));
            if self
                .top
                .compare_exchange(old, next, Relaxed, Relaxed)
                .is_ok()
            {
                return Share(Token::of(top));
            }
        }
        let record = Box::leak(Box::new(Record::new(Some(self))));
        assume_unshared(&record.state);
        record.state.store(SHARE, Relaxed);
        Share(Token::of(record))
    }

    /// Gives `record`, which has no share left, a new one. That is the pool's if this succeeds, and
    /// otherwise the caller's.
    fn try_put(&self, record: &'static Record) -> bool {
        let top = self.top.load(Relaxed);
        record.next.store(top, Relaxed);
        // Release pairs with `Record::share`.
        record.state.store(SHARE, Release);
        // Release pairs with the load in `take`.
        let new = ptr::from_ref(record).cast_mut();
        self.top
            .compare_exchange(top, new, Release, Relaxed)
            .is_ok()
    }
}
