//! Reading the label of any point of a sweep. An error says what was expected.

use std::time::Duration;

use super::condvar::{Barrier, Queue};
use super::entry::Point;
use super::fibonacci::Fibonacci;
use super::guest::Visited;
use super::moving_owner::{Moves, MovingOwner};
use super::nested::Nested;
use super::one_lock::Writes;
use super::pool::Pool;
use super::slow_calls::SlowCalls;
use crate::measure::load::Sleepers;
use crate::measure::rig::Ability;
use crate::measure::workload::Workload;
use crate::time::{self, MAX_WORK, spell};

type Parsed = Result<Point, &'static str>;

pub(super) fn percent<W: Workload>(label: &str, create: fn(usize, f64) -> W) -> Parsed {
    let number = label.trim_end_matches('%').parse().ok();
    let share = number.filter(|share: &f64| share.is_sign_positive() && *share <= 100.0);
    let share = share.ok_or("a percentage from 0 to 100")?;
    Ok(Point::new(move |threads| create(threads, share)).called(share))
}

pub(super) fn busy(label: &str) -> Parsed {
    working(label, Point::new(|threads| Writes { threads }))
}

pub(super) fn busy_timed(label: &str) -> Parsed {
    working(
        label,
        Point::new(|_| SlowCalls::Timed).needing(Ability::Timeouts),
    )
}

#[cfg(target_os = "linux")]
pub(super) fn nice(label: &str) -> Parsed {
    working(label, Point::new(|threads| super::nice::Nice { threads }))
}

fn working(label: &str, point: Point) -> Parsed {
    let (inside, outside) = two_times(label).ok_or("INSIDE/OUTSIDE, each up to 100ms")?;
    let point = point.working(inside, outside);
    Ok(point.called(format!("{}/{}", spell(inside), spell(outside))))
}

pub(super) fn sleeping(label: &str) -> Parsed {
    let hold = work(label).ok_or("a time up to 100ms")?;
    Ok(Point::new(move |_| SlowCalls::Sleeping(hold)).called(spell(hold)))
}

pub(super) fn pool(label: &str) -> Parsed {
    let query = work(label).ok_or("a time up to 100ms")?;
    let point = Point::new(move |threads| Pool::new(threads, query));
    Ok(point.needing(Ability::Condvar).called(spell(query)))
}

pub(super) fn herd(label: &str) -> Parsed {
    let count = sleepers(label).filter(|&count| count > 0);
    let count = count.ok_or("a number from 1 to 10000")?;
    Ok(Point::new(|threads| Writes { threads }).beside(Sleepers::Behind(count)))
}

pub(super) fn blocked(label: &str) -> Parsed {
    let count = sleepers(label).ok_or("a number from 0 to 10000")?;
    Ok(Point::new(|threads| Writes { threads }).beside(Sleepers::Elsewhere(count)))
}

/// A thread takes four of the 65,530 mappings that Linux allows a process by default.
fn sleepers(label: &str) -> Option<usize> {
    label.parse().ok().filter(|&count| count <= 10_000)
}

pub(super) fn occasional(label: &str) -> Parsed {
    let parts = label.split_once('/').and_then(|(holds, inside)| {
        let holds = holds
            .trim()
            .parse()
            .ok()
            .filter(|holds| (1..=100).contains(holds));
        Some((holds?, work(inside)?))
    });
    let (holds, inside) = parts.ok_or("HOLDS/INSIDE, from 1 to 100 and up to 100ms")?;
    let point = Point::new(move |threads| Visited::occasional(threads, holds));
    Ok(point
        .working(inside, Duration::ZERO)
        .called(format!("{holds}/{}", spell(inside))))
}

pub(super) fn writer(label: &str) -> Parsed {
    let (hold, sleep) = two_times(label).ok_or("HOLD/SLEEP, each up to 100ms")?;
    let point = Point::new(move |threads| Visited::writer(threads, hold, sleep));
    Ok(point.called(format!("{}/{}", spell(hold), spell(sleep))))
}

pub(super) fn nested(label: &str) -> Parsed {
    let point = match label {
        "transfer" => Point::new(|_| Nested::Transfer),
        "either" => Point::new(|_| Nested::Either),
        "hand-over-hand" => Point::new(|_| Nested::HandOverHand).needing(Ability::HandOverHand),
        _ => return Err("a pattern"),
    };
    Ok(point.called(label))
}

pub(super) fn condvar(label: &str) -> Parsed {
    let point = match label {
        "queue" => Point::new(|_| Queue::default()),
        "barrier" => Point::new(Barrier::new),
        _ => return Err("a pattern"),
    };
    Ok(point.needing(Ability::Condvar).called(label))
}

pub(super) fn moving_owner(label: &str) -> Parsed {
    let period = time::parse(label).ok().filter(|period| !period.is_zero());
    let (moves, label) = match period {
        Some(period) => (Moves::Every(period), spell(period)),
        None if label == "wrong-bias" => (Moves::Unannounced, label.to_owned()),
        None => return Err("a period or wrong-bias"),
    };
    Ok(Point::new(move |threads| MovingOwner::new(threads, moves)).called(label))
}

pub(super) fn fibonacci(label: &str) -> Parsed {
    let n = label.parse().ok().filter(|&n| n <= 30);
    let n = n.ok_or("a number from 0 to 30")?;
    Ok(Point::new(move |_| Fibonacci::new(n)).called(n))
}

fn two_times(label: &str) -> Option<(Duration, Duration)> {
    let (first, second) = label.split_once('/')?;
    Some((work(first)?, work(second)?))
}

fn work(text: &str) -> Option<Duration> {
    time::parse(text).ok().filter(|&time| time <= MAX_WORK)
}
