//! Each thread's list of the desks that it staffs, and how it waits without neglecting them.

use super::desk::Desk;
use crate::threads::{self, Share};
use lock_support::Spin;
use lock_support::internal::{Protocol, Wait, Waiter};
use std::cell::{Cell, OnceCell, RefCell};
use std::ptr;
use std::sync::Arc;

/// A desk, and the share that keeps the token in it ours.
type Post = (Arc<Desk>, Share);

/// Each desk knows its index here. The list is boxed, since thread-local space is scarce in a plug-in.
struct Posts(OnceCell<Box<RefCell<Vec<Post>>>>);

impl Posts {
    fn list(&self) -> &RefCell<Vec<Post>> {
        self.0.get_or_init(Box::default)
    }
}

impl Drop for Posts {
    fn drop(&mut self) {
        self.list()
            .borrow()
            .iter()
            .for_each(|(desk, _)| desk.resign());
    }
}

lock_support::local! {
    static POSTS: Posts = Posts(OnceCell::new());
}
lock_support::local! {
    /// Whether `POSTS` has registered its destructor. That waits for the dynamic loader, so a thread
    /// must not do it from a queue, or with the lock that it claims.
    static HAS_POSTS: Cell<bool> = Cell::new(false);
}

/// Makes the calling thread the owner of the desk that `claim` passes to its argument. Returns
/// `None` if the thread is exiting.
pub(super) fn take_up<T>(claim: impl FnOnce(&mut dyn FnMut(Arc<Desk>)) -> T) -> Option<T> {
    let share = threads::enrol()?;
    let with_posts = |posts: &Posts| {
        let list = posts.list();
        HAS_POSTS.set(true);
        claim(&mut |desk| {
            let mut posts = list.borrow_mut();
            make_room(&mut posts);
            desk.staff(share.token(), posts.len());
            posts.push((desk, share.clone()));
        })
    };
    POSTS.try_with(with_posts).ok()
}

/// Sweeps a full list, and leaves it at most half full, so that claims take constant time on average.
fn make_room(posts: &mut Vec<Post>) {
    if posts.len() == posts.capacity() {
        // Only we refer to a desk whose `Owner` was forgotten and whose lock is gone.
        posts.retain(|(desk, _)| Arc::strong_count(desk) > 1);
        for (index, (desk, _)) in posts.iter().enumerate() {
            desk.set_index(index);
        }
        posts.reserve(posts.len());
    }
}

/// Resigns from `desk`, unless the calling thread has already done so by exiting.
pub(super) fn leave(desk: &Desk) {
    let _ = POSTS.try_with(|posts| {
        let (mut posts, index) = (posts.list().borrow_mut(), desk.index());
        let (left, _share) = posts.swap_remove(index);
        debug_assert!(ptr::eq(&*left, desk));
        if let Some((moved, _)) = posts.get(index) {
            moved.set_index(index);
        }
        desk.resign();
        let len = posts.len();
        if posts.capacity() > 4 * len.max(4) {
            posts.shrink_to(2 * len);
        }
    });
}

/// Spins until `ready`, and meanwhile grants the caller's own locks but `except`, so that two owners
/// who want each other's lock do not deadlock.
pub(super) fn grant_until(except: Option<&Desk>, mut ready: impl FnMut() -> bool) {
    let is_spared = |desk: &Desk| except.is_some_and(|except| ptr::eq(except, desk));
    Spin::until_ready(|| {
        // Looking after each desk keeps a short wait short, however many there are.
        let mut round = |posts: &Posts| {
            posts.list().borrow().iter().any(|(desk, _)| {
                !is_spared(desk) && {
                    desk.poll();
                    ready()
                }
            })
        };
        HAS_POSTS.get() && POSTS.try_with(&mut round).unwrap_or(false) || ready()
    });
}

/// The waiting policy of [`grant_until`].
pub(super) enum Granting {}

// SAFETY: `grant_until` ends only on `ready`. It does not panic: nothing waits while `POSTS` is
// borrowed mutably.
unsafe impl Wait for Granting {
    unsafe fn until(
        _: &impl Protocol,
        mut waiter: Waiter<impl FnMut() -> u32, impl Fn() -> bool + Sync, impl Fn() -> u32>,
    ) {
        grant_until(None, || (waiter.poll)() == 0);
    }
}
