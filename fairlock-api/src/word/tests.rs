//! The order of service, for both layouts.

use super::*;
use lock_support::{Park, Spin};
use std::vec::Vec;

struct Waiter {
    thread: usize,
    home: Option<u32>,
    place: Place,
    /// The later arrivals that were served first, each with the home it came from.
    overtaken_by: Vec<(usize, Option<u32>)>,
}

/// A held lock and its waiters, oldest first.
struct Queue<W>(Word<W>, Vec<Waiter>);

impl<W: Wait> Queue<W> {
    /// All flags are up, so that a transition which disturbs one shows.
    fn new() -> Self {
        Self(Word::new(Word::<W>::LOCKED | Word::<W>::FLAGS), Vec::new())
    }

    fn join(&mut self, thread: usize, home: Option<u32>) -> Option<Place> {
        let (word, place) = self.0.join(home)?;
        self.0 = word;
        self.1.push(Waiter {
            thread,
            home,
            place,
            overtaken_by: Vec::new(),
        });
        Some(place)
    }

    fn distances(&self) -> Vec<u32> {
        self.1.iter().map(|it| self.0.distance(it.place)).collect()
    }

    /// Releases, and checks that exactly one waiter is served, within the bound on waiting.
    fn grant(&mut self) -> Waiter {
        let nearer: Vec<_> = self.distances().iter().map(|it| it - 1).collect();
        let progress = self.0.progress();
        self.0 = self.0.released();
        assert_ne!(self.0.progress(), progress);
        assert_eq!(self.distances(), nearer);
        let granted: Vec<_> = (0..nearer.len()).filter(|&i| nearer[i] == 0).collect();
        let [index] = granted[..] else {
            panic!("granted to {granted:?}")
        };
        let served = self.1.remove(index);
        for passed in &mut self.1[..index] {
            assert!(matches!(passed.place, Place::Seat(_)));
            assert!(served.home.is_some() && served.home != passed.home);
            assert!(!passed.overtaken_by.contains(&(served.thread, served.home)));
            passed.overtaken_by.push((served.thread, served.home));
            assert!(passed.overtaken_by.len() <= SEATS as usize - 2);
        }
        served
    }

    fn assert_ends_free(self) {
        assert_eq!(self.0.released().0, Word::<W>::FLAGS);
    }
}

fn below(limit: usize, state: &mut u32) -> usize {
    *state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
    (*state >> 16) as usize % limit
}

macro_rules! on_both_layouts {
    ($($test:ident),* $(,)?) => {$(
        mod $test {
            #[test]
            fn sleeping() {
                super::$test::<super::Park>();
            }

            #[test]
            fn spinning() {
                super::$test::<super::Spin>();
            }
        }
    )*};
}

on_both_layouts!(
    the_sweep_goes_round_from_the_cursor_through_the_top_seat,
    a_full_line_refuses_and_keeps_its_order_through_the_wrap,
    a_line_that_never_empties_gives_way_to_the_seats_again,
    a_thread_that_moves_ahead_of_the_cursor_reaches_the_bound_and_no_more,
    any_mix_of_arrivals_and_moves_keeps_the_bound,
    a_busy_lock_comes_to_serve_neighbours_together,
);

fn the_sweep_goes_round_from_the_cursor_through_the_top_seat<W: Wait>() {
    let mut queue = Queue::<W>::new();
    queue.join(0, Some(3));
    assert_eq!(queue.grant().place, Place::Seat(3));
    for (thread, home) in [2, SEATS - 1, 0, 4, 4].into_iter().enumerate() {
        queue.join(thread, Some(home));
    }
    for seat in [4, 5, SEATS - 1, 0, 2] {
        assert_eq!(queue.grant().place, Place::Seat(seat));
    }
    queue.assert_ends_free();
}

fn a_full_line_refuses_and_keeps_its_order_through_the_wrap<W: Wait>() {
    let line = match (W::SLEEPS, WIDE) {
        (false, true) => 511,
        (false, false) => 127,
        (true, true) => 63,
        (true, false) => 15,
    };
    let (mut queue, seated) = (Queue::<W>::new(), SEATS as usize - 1);
    let mut arrived = 0;
    while queue.join(arrived, None).is_some() {
        arrived += 1;
    }
    assert_eq!(arrived, seated + line);
    for thread in 0..3 * line {
        assert_eq!(queue.grant().thread, thread);
        arrived += usize::from(queue.join(arrived, None).is_some());
        assert!(queue.1.len() >= line);
    }
    (3 * line..arrived).for_each(|thread| assert_eq!(queue.grant().thread, thread));
    queue.assert_ends_free();
}

fn a_line_that_never_empties_gives_way_to_the_seats_again<W: Wait>() {
    let mut queue = Queue::<W>::new();
    queue.join(0, Some(SEATS - 1));
    (1..4).for_each(|thread| assert!(matches!(queue.join(thread, None), Some(Place::Line(_)))));
    for _ in 0..20 {
        let thread = queue.grant().thread;
        assert!(matches!(queue.join(thread, None), Some(Place::Seat(_))));
    }
}

fn a_thread_that_moves_ahead_of_the_cursor_reaches_the_bound_and_no_more<W: Wait>() {
    let (mut queue, patient, restless) = (Queue::<W>::new(), 0, 1);
    queue.join(patient, Some(SEATS - 1));
    let waiter = loop {
        queue.join(restless, Some(queue.0.seat_at(0)));
        match queue.grant() {
            waiter if waiter.thread == patient => break waiter,
            _ => continue,
        }
    };
    assert_eq!(waiter.overtaken_by.len(), SEATS as usize - 2);
}

fn any_mix_of_arrivals_and_moves_keeps_the_bound<W: Wait>() {
    let random = &mut 0x2545_f491;
    for threads in [3, 6, SEATS as usize, Word::<Park>::LINE_MAX] {
        for neighbourhoods in [1, 2, 5, 100] {
            let mut queue = Queue::<W>::new();
            let mut away = Vec::from_iter((0..threads).map(|thread| (thread, Some(0))));
            let mut overtakes = 0;
            for step in 0..2000 {
                let eagerness = if step / 200 % 2 == 0 { 3 } else { 1 };
                if away.is_empty() || !queue.1.is_empty() && below(4, random) >= eagerness {
                    let served = queue.grant();
                    overtakes += served.overtaken_by.len();
                    away.push((served.thread, served.home));
                    continue;
                }
                let (thread, mut own) = away.swap_remove(below(away.len(), random));
                if below(4, random) == 0 {
                    let before = below(neighbourhoods, random) as u32;
                    own = (below(8, random) != 0).then(|| home((before, neighbourhoods as u32)));
                }
                queue.join(thread, own).unwrap();
            }
            assert!(neighbourhoods == 1 || overtakes > 0);
        }
    }
}

/// Threads start in a random order, in which a first-come queue would stay. That changes node at
/// about every other grant, or more often.
fn a_busy_lock_comes_to_serve_neighbours_together<W: Wait>() {
    const ROUNDS: usize = 30;

    let (seats, random) = (SEATS as usize, &mut 1);
    // With a seat for each CPU, every node is visited once a round.
    let mut shapes = Vec::from([
        (2, seats / 2, 2),
        (4, seats / 2, 4),
        (2, seats, 2),
        (4, seats, 4),
    ]);
    if WIDE {
        shapes.extend([(2, 8, 2), (2, 64, 8), (4, 64, 16)]);
    }
    for (nodes, cpus, most_changes) in shapes {
        let each = cpus / nodes;
        let own = |cpu: usize| Some(home(((cpu - cpu % each) as u32, cpus as u32)));
        let (mut queue, mut away) = (Queue::<W>::new(), Vec::from_iter(0..cpus));
        let mut holder = away.swap_remove(below(cpus, random));
        while !away.is_empty() {
            let cpu = away.swap_remove(below(away.len(), random));
            queue.join(cpu, own(cpu)).unwrap();
        }
        let mut changes = 0;
        for grant in 0..2 * ROUNDS * cpus {
            let last = core::mem::replace(&mut holder, queue.grant().thread);
            queue.join(last, own(last)).unwrap();
            changes += usize::from(grant >= ROUNDS * cpus && last / each != holder / each);
        }
        assert!(
            changes <= ROUNDS * most_changes,
            "{changes} on {nodes} × {each}"
        );
    }
}

#[test]
fn homes_are_in_order_and_in_proportion() {
    for count in [1, 2, 6, 32, 96, 1024] {
        let homes = Vec::from_iter((0..count).map(|before| home((before, count))));
        assert!(homes.is_sorted() && homes[0] == 0 && homes[homes.len() - 1] < SEATS);
        assert!(count == 1 || homes[homes.len() / 2] == SEATS / 2);
    }
}
