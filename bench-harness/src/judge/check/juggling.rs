//! One thread that holds several locks, each with a waiter, and releases them in
//! any order. This shows a lock that keeps the state of a hold in the thread.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;

use super::party::{CHANCE, Party, Scene, Setback};
use super::ways::Grab;
use crate::measure::lock::Lock;

const LOCKS: usize = 3;
#[rustfmt::skip]
const ORDERS: [[usize; LOCKS]; 6] = [[2, 1, 0], [0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1]];

/// Each lock, and whether the juggler holds it.
type Props<L> = [(L, AtomicBool); LOCKS];

pub(super) fn juggle<L: Lock>(grab: Grab<L>) -> Result<(), Setback> {
    ORDERS
        .into_iter()
        .try_for_each(|order| release_in(order, grab))
}

fn release_in<L: Lock>(order: [usize; LOCKS], grab: Grab<L>) -> Result<(), Setback> {
    let trouble = |what: &str| format!("{what}, when one thread held {LOCKS} locks at once");
    let stuck = trouble("a waiter never got a released lock");
    let props: Arc<Props<L>> = Arc::new(std::array::from_fn(|_| (L::new(), false.into())));
    Party::host(&stuck, |party: &mut Party<L>| {
        let held = Arc::clone(&props);
        party.spawn(move |scene| perform(scene, &held, order, grab))?;

        let mut waiters = Vec::new();
        for index in 0..LOCKS {
            party.scene.give_cue();
            let is_held = |_: &Party<L>| props[index].1.load(SeqCst);
            party.expect(&trouble("a free lock could not be taken"), is_held)?;

            let (props, flaw) = (Arc::clone(&props), trouble("broke exclusion"));
            let waiter = party.start(move |scene| {
                let (lock, held) = &props[index];
                lock.exclusive(&mut L::Local::default(), || {
                    if held.load(SeqCst) {
                        scene.room.complain(flaw);
                    }
                });
            })?;
            party.allow(CHANCE, |party| party.has_ended(waiter));
            waiters.push(waiter);
        }
        for index in order {
            party.scene.give_cue();
            party.expect(&stuck, |party| party.has_ended(waiters[index]))?;
        }
        Ok(())
    })
}

/// Takes a lock at each cue, and then releases one at each.
fn perform<L: Lock>(scene: &Scene<L>, props: &Props<L>, order: [usize; LOCKS], grab: Grab<L>) {
    // Locks that had been used equally often could swap tickets unnoticed.
    for (index, (lock, _)) in props.iter().enumerate() {
        (0..3 * index).for_each(|_| grab(lock)());
    }
    let mut releases = Vec::new();
    for (lock, held) in props {
        scene.await_cue(releases.len() + 1);
        releases.push(Some(grab(lock)));
        held.store(true, SeqCst);
    }
    for (step, index) in order.into_iter().enumerate() {
        scene.await_cue(LOCKS + step + 1);
        props[index].1.store(false, SeqCst);
        releases[index].take().expect("an order has each lock once")();
    }
}
