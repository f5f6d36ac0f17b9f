//! Random operations that do not block, from several threads, one step at a time. Every result must
//! be the one that `parking_lot::RwLock` gives.

use std::sync::mpsc;
use std::time::Duration;
use std::{mem, thread};

use lock_api::{
    RwLock, RwLockReadGuard as Read, RwLockUpgradableReadGuard as Upgradable,
    RwLockWriteGuard as Write,
};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{RngSeed, TestRunner};

use super::Full;
use crate::subject::Subject;

group!(behaves_like_parking_lot);

/// The first is the test's own thread, which a lock may start biased to.
const THREADS: usize = 3;

#[derive(Clone, Copy, Debug)]
enum Step {
    Acquire {
        mode: Mode,
        timed: bool,
    },
    /// Applies to one of the guards that the thread holds, if any.
    Change(Index, Change),
    /// Restores the lock's bias, which must change no result.
    Favour,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Mode {
    Read,
    Upgradable,
    Write,
}

/// A change that does not apply to a guard's mode leaves it alone.
#[derive(Clone, Copy, Debug)]
enum Change {
    Unlock,
    UnlockFair,
    Bump,
    Upgrade { timed: bool },
    Downgrade,
    DowngradeToUpgradable,
    Forget,
}

fn steps() -> impl Strategy<Value = Vec<(usize, Step)>> {
    let mode = select(&[Mode::Read, Mode::Upgradable, Mode::Write]);
    let timed = || prop::bool::weighted(0.2);
    let change = prop_oneof![
        20 => Just(Change::Unlock),
        8 => Just(Change::UnlockFair),
        4 => Just(Change::Bump),
        12 => timed().prop_map(|timed| Change::Upgrade { timed }),
        6 => Just(Change::Downgrade),
        6 => Just(Change::DowngradeToUpgradable),
        1 => Just(Change::Forget),
    ];
    let step = prop_oneof![
        3 => (mode, timed()).prop_map(|(mode, timed)| Step::Acquire { mode, timed }),
        5 => (any::<Index>(), change).prop_map(|(index, change)| Step::Change(index, change)),
        1 => Just(Step::Favour),
    ];
    // One thread acts most, as the owner of a biased lock would.
    let thread = prop_oneof![Just(0), 0..THREADS];
    prop::collection::vec((thread, step), 1..60)
}

enum Guard<'a, R: Full> {
    Read(Read<'a, R, u32>),
    Upgradable(Upgradable<'a, R, u32>),
    Write(Write<'a, R, u32>),
}

impl<'a, R: Full> Guard<'a, R> {
    fn acquire(lock: &'a RwLock<R, u32>, mode: Mode, timed: bool) -> Option<Self> {
        let now = Duration::ZERO;
        match (mode, timed) {
            (Mode::Read, false) => lock.try_read().map(Self::Read),
            (Mode::Read, true) => lock.try_read_for(now).map(Self::Read),
            (Mode::Upgradable, false) => lock.try_upgradable_read().map(Self::Upgradable),
            (Mode::Upgradable, true) => lock.try_upgradable_read_for(now).map(Self::Upgradable),
            (Mode::Write, false) => lock.try_write().map(Self::Write),
            (Mode::Write, true) => lock.try_write_for(now).map(Self::Write),
        }
    }

    fn change(mut self, change: Change) -> Option<Self> {
        match (change, self) {
            (Change::Unlock, _guard) => return None,
            (Change::Forget, guard) => {
                mem::forget(guard);
                return None;
            }
            (Change::UnlockFair, guard) => {
                guard.unlock_fair();
                return None;
            }
            (Change::Upgrade { timed }, Self::Upgradable(guard)) => {
                let upgraded = match timed {
                    false => Upgradable::try_upgrade(guard),
                    true => Upgradable::try_upgrade_for(guard, Duration::ZERO),
                };
                self = upgraded.map_or_else(Self::Upgradable, Self::Write);
            }
            (Change::Downgrade, Self::Upgradable(guard)) => {
                self = Self::Read(Upgradable::downgrade(guard));
            }
            (Change::Downgrade, Self::Write(guard)) => self = Self::Read(Write::downgrade(guard)),
            (Change::DowngradeToUpgradable, Self::Write(guard)) => {
                self = Self::Upgradable(Write::downgrade_to_upgradable(guard));
            }
            (Change::Bump, guard) => self = guard.bump(),
            (_, guard) => self = guard,
        }
        Some(self)
    }

    fn unlock_fair(self) {
        match self {
            Self::Read(guard) => Read::unlock_fair(guard),
            Self::Upgradable(guard) => Upgradable::unlock_fair(guard),
            Self::Write(guard) => Write::unlock_fair(guard),
        }
    }

    fn bump(mut self) -> Self {
        match &mut self {
            Self::Read(guard) => Read::bump(guard),
            Self::Upgradable(guard) => Upgradable::bump(guard),
            Self::Write(guard) => Write::bump(guard),
        }
        self
    }

    /// Returns the mode and the data, which a writer changes first.
    fn exercise(&mut self) -> (Mode, u32) {
        match self {
            Self::Read(guard) => (Mode::Read, **guard),
            Self::Upgradable(guard) => (Mode::Upgradable, **guard),
            Self::Write(guard) => {
                **guard += 1;
                (Mode::Write, **guard)
            }
        }
    }
}

/// What a thread can see after a step.
#[derive(Debug, PartialEq)]
struct View {
    guards: Vec<(Mode, u32)>,
    is_locked: bool,
    is_locked_exclusive: bool,
}

/// Returns a function that performs steps on the current thread and keeps its guards.
fn actor<R: Full>(lock: &RwLock<R, u32>, favour: Option<fn(&R)>) -> impl FnMut(Step) -> View {
    let mut guards: Vec<Guard<'_, R>> = Vec::new();
    move |step| {
        match (step, favour) {
            (Step::Acquire { mode, timed }, _) => guards.extend(Guard::acquire(lock, mode, timed)),
            (Step::Change(index, change), _) if !guards.is_empty() => {
                let guard = guards.remove(index.index(guards.len()));
                guards.extend(guard.change(change));
            }
            // SAFETY: Favouring a lock releases no acquisition but its own.
            (Step::Favour, Some(favour)) => favour(unsafe { lock.raw() }),
            _ => {}
        }
        View {
            guards: guards.iter_mut().map(Guard::exercise).collect(),
            is_locked: lock.is_locked(),
            is_locked_exclusive: lock.is_locked_exclusive(),
        }
    }
}

fn trace<R: Full>(subject: &Subject<R>, steps: &[(usize, Step)]) -> Vec<View> {
    let lock = &subject.new_rwlock(0);
    thread::scope(|scope| {
        let (report, views) = mpsc::channel();
        let others = [(); THREADS - 1].map(|()| {
            let (order, orders) = mpsc::channel();
            let report = report.clone();
            scope.spawn(move || {
                let views = orders.iter().map(actor(lock, subject.favour));
                views.for_each(|view| report.send(view).unwrap());
            });
            order
        });
        let mut act_here = actor(lock, subject.favour);
        let perform = |&(thread, step): &(usize, Step)| match thread {
            0 => act_here(step),
            _ => {
                others[thread - 1].send(step).unwrap();
                views.recv().unwrap()
            }
        };
        steps.iter().map(perform).collect()
    })
}

pub(crate) fn behaves_like_parking_lot<R: Full>(subject: &Subject<R>) {
    let oracle = Subject::<parking_lot::RawRwLock>::rwlock();
    let mut runner = TestRunner::new(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    });
    let outcome = runner.run(&steps(), |steps| {
        let traces = trace(subject, &steps)
            .into_iter()
            .zip(trace(&oracle, &steps));
        for (index, (seen, expected)) in traces.enumerate() {
            prop_assert_eq!(seen, expected, "after step {}", index);
        }
        Ok(())
    });
    outcome.unwrap_or_else(|failure| panic!("{failure}"));
}
