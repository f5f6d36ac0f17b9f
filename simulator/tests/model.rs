//! The machine, on cases that can be worked out by hand. Times are in nanoseconds.

use lock_simulator::engine::{Counters, Cpu, Simulation, Word};
use lock_simulator::machine::{Costs, Machine};
use lock_simulator::time::Time;
use std::cell::RefCell;
use std::rc::Rc;

const fn ns(nanos: u64) -> Time {
    Time::nanos(nanos)
}

const COSTS: Costs = Costs {
    access: ns(1),
    atomic: ns(10),
    fence: ns(10),
    transfer: ns(100),
    remote_transfer: ns(300),
    pause: ns(10),
    clock: ns(20),
    yield_now: ns(50),
    switch: ns(1000),
    sleep: ns(200),
    wake: ns(400),
    wake_busy: ns(150),
    wake_up: ns(5000),
    timer_slack: ns(3000),
    barrier: ns(2000),
    barrier_interrupt: ns(700),
    tick_period: ns(1_000_000),
    tick: ns(0),
    slice: ns(2_500_000),
};

/// Nodes have four cores.
fn machine(costs: Costs) -> Machine {
    let (name, about) = Default::default();
    Machine {
        name,
        about,
        cores: 8,
        cores_per_node: 4,
        migratory: false,
        overlapping_misses: false,
        costs,
    }
}

/// Two words on a new cache line.
fn line() -> [Word; 2] {
    #[repr(align(64))]
    struct Line([u64; 2]);

    let words = Box::leak(Box::new(Line([0; 2]))).0.each_mut();
    // SAFETY: The words are aligned, ours alone and never freed.
    words.map(|word| unsafe {
        Word::new(std::ptr::slice_from_raw_parts_mut(
            (&raw mut *word).cast(),
            8,
        ))
    })
}

/// The usual machine with these of the optional rules.
fn with_rules(migratory: bool, overlapping_misses: bool) -> Machine {
    Machine {
        migratory,
        overlapping_misses,
        ..machine(COSTS)
    }
}

fn run_on<T: 'static>(
    costs: Costs,
    cores: usize,
    threads: usize,
    body: impl Fn(&Cpu) -> T + Clone + 'static,
) -> (Vec<T>, Counters) {
    run(&machine(costs), cores, threads, body)
}

/// Runs `body` on each thread, and returns what each gave.
fn run<T: 'static>(
    machine: &Machine,
    cores: usize,
    threads: usize,
    body: impl Fn(&Cpu) -> T + Clone + 'static,
) -> (Vec<T>, Counters) {
    let mut simulation = Simulation::new(machine, cores, 1);
    let results = Rc::new(RefCell::new(Vec::from_iter((0..threads).map(|_| None))));
    for thread in 0..threads {
        let (results, body) = (results.clone(), body.clone());
        simulation.spawn(move |cpu| {
            let result = body(cpu);
            results.borrow_mut()[thread] = Some(result);
        });
    }
    let counters = simulation.run_until(ns(1_000_000_000));
    let results = results.take().into_iter();
    (
        results
            .map(|result| result.expect("the thread ended"))
            .collect(),
        counters,
    )
}

/// When each thread ends, with a core for each.
fn ends(threads: usize, body: impl Fn(&Cpu) + Clone + 'static) -> (Vec<u64>, Counters) {
    ends_on(&machine(COSTS), threads, body)
}

fn ends_on(
    machine: &Machine,
    threads: usize,
    body: impl Fn(&Cpu) + Clone + 'static,
) -> (Vec<u64>, Counters) {
    run(machine, threads, threads, move |cpu| {
        body(cpu);
        now(cpu)
    })
}

fn now(cpu: &Cpu) -> u64 {
    cpu.time().as_nanos() as u64
}

fn work_until(cpu: &Cpu, time: u64) {
    cpu.work(ns(time) - cpu.time());
}

fn increment(cpu: &Cpu, word: Word) -> u64 {
    cpu.update(word, |old| old + 1)
}

#[test]
fn only_the_first_access_to_a_private_line_misses() {
    let [word, neighbour] = line();
    let (ends, counters) = ends(1, move |cpu| {
        cpu.load(word);
        cpu.store(neighbour, 1);
        increment(cpu, word);
        cpu.read_clock();
    });
    assert_eq!((ends, counters.transfers), (vec![101 + 1 + 10 + 20], 1));
}

#[test]
fn a_line_serves_one_miss_at_a_time_even_for_different_words() {
    let words = line();
    let (ends, _) = ends(4, move |cpu| _ = increment(cpu, words[cpu.thread() % 2]));
    assert_eq!(ends, [110, 210, 310, 410]);
}

#[test]
fn different_lines_do_not_wait_for_each_other() {
    assert_eq!(ends(4, |cpu| _ = increment(cpu, line()[0])).0, [110; 4]);
}

/// The write asks at `time + 10` and has the line 100 later. The three spinners have lost it by
/// then, and get it back one by one. Each phase of their polls is tried, since polls run ahead.
#[test]
fn spinners_cost_nothing_until_a_write_and_then_a_transfer_each() {
    for time in 10_000..10_030 {
        let [word, _] = line();
        let (mut ends, counters) = ends(4, move |cpu| {
            if cpu.thread() == 0 {
                work_until(cpu, time);
                increment(cpu, word);
            }
            while cpu.load(word) == 0 {
                cpu.pause();
            }
        });
        ends.sort();
        assert_eq!(ends, [111, 210, 310, 410].map(|after| time + after));
        assert_eq!(counters.transfers, 3 + 1 + 3);
    }
}

#[test]
fn a_holder_keeps_its_line_for_half_of_the_transfer() {
    for (time, end) in [(1058, 1059), (1059, 1210)] {
        let [word, _] = line();
        let (ends, _) = ends(2, move |cpu| {
            if cpu.thread() == 0 {
                cpu.load(word);
                work_until(cpu, time);
                cpu.load(word);
            } else {
                work_until(cpu, 1000);
                increment(cpu, word);
            }
        });
        assert_eq!(ends, [end, 1110]);
    }
}

#[test]
fn a_node_fetches_a_remote_line_once_and_then_shares_it() {
    let [word, _] = line();
    let (ends, counters) = ends(6, move |cpu| {
        if [0, 4, 5].contains(&cpu.thread()) {
            work_until(cpu, 1000 * cpu.thread() as u64);
            cpu.load(word);
        }
    });
    assert_eq!(ends, [101, 0, 0, 0, 4301, 5101]);
    assert_eq!((counters.transfers, counters.remote_transfers), (3, 1));
}

/// The remote request takes 100 to arrive, by when the near one is being served until 1160.
#[test]
fn a_near_core_overtakes_a_remote_one() {
    let [word, _] = line();
    let (ends, _) = ends(5, move |cpu| {
        if let Some(time) = [Some(0), Some(1050), None, None, Some(1000)][cpu.thread()] {
            work_until(cpu, time);
            increment(cpu, word);
        }
    });
    assert_eq!(ends, [110, 1160, 0, 0, 1160 + 200]);
}

#[test]
fn stores_do_not_hold_a_thread_up_until_it_fences() {
    let ([first, _], [second, _]) = (line(), line());
    ends(1, move |cpu| {
        cpu.store(first, 7);
        cpu.store(second, 8);
        assert_eq!((cpu.load(second), now(cpu)), (8, 3));
        cpu.fence();
        assert_eq!(now(cpu), 1 + 100 + 100);
    });
}

#[test]
fn a_migrating_line_brings_the_right_to_write_and_leaves_no_copy() {
    let second_then_first = |migratory, second_writes| {
        let [word, _] = line();
        let (ends, _) = ends_on(&with_rules(migratory, false), 2, move |cpu| {
            if cpu.thread() == 0 {
                cpu.store(word, 1);
                work_until(cpu, 2000);
            } else {
                work_until(cpu, 1000);
            }
            cpu.load(word);
            if cpu.thread() == 1 && second_writes {
                increment(cpu, word);
            }
        });
        [ends[1], ends[0]]
    };
    assert_eq!(second_then_first(false, true), [1211, 2101]);
    assert_eq!(second_then_first(true, true), [1111, 2101]);
    assert_eq!(second_then_first(false, false), [1101, 2001]);
    assert_eq!(second_then_first(true, false), [1101, 2101]);
}

/// Thread 1 takes the line from its writer, and thread 2 then shares it.
#[test]
fn a_line_migrates_once_for_each_write() {
    let [word, _] = line();
    let (ends, _) = ends_on(&with_rules(true, false), 3, move |cpu| {
        if cpu.thread() == 0 {
            increment(cpu, word);
        } else {
            work_until(cpu, 1000 * cpu.thread() as u64);
            cpu.load(word);
            work_until(cpu, 3000);
            cpu.load(word);
        }
    });
    assert_eq!(ends, [110, 3001, 3001]);
}

/// The harness's probe, from which `measure` takes the time of a transfer.
#[test]
fn an_answer_on_one_line_takes_two_transfers_unless_it_migrates() {
    const ANSWERS: u64 = 1000;

    for (migratory, expected) in [(false, 200), (true, 100)] {
        let [word, _] = line();
        let (ends, _) = ends_on(&with_rules(migratory, true), 2, move |cpu| {
            for count in (cpu.thread() as u64..ANSWERS).step_by(2) {
                while cpu.load(word) != count {}
                cpu.store(word, count + 1);
            }
        });
        assert!((ends[1] / ANSWERS).abs_diff(expected) <= 1, "{ends:?}");
    }
}

#[test]
fn overlapping_accesses_ask_for_their_lines_at_once() {
    for (overlapping, expected) in [(false, [101, 402]), (true, [1, 113])] {
        let (times, _) = run(&with_rules(false, overlapping), 1, 1, |cpu| {
            cpu.load_ahead(line()[0]);
            let loaded = now(cpu);
            cpu.store(line()[0], 1);
            cpu.store(line()[0], 1);
            increment(cpu, line()[0]);
            [loaded, now(cpu)]
        });
        assert_eq!(times, [expected]);
    }
}

/// The last load asks at 1007. Lines that do not migrate then need a second transfer each.
#[test]
fn counters_on_several_lines_are_fetched_together() {
    for (migratory, end) in [(true, 1107), (false, 1207)] {
        let counters = [(); 4].map(|()| line()[0]);
        let (ends, _) = ends_on(&with_rules(migratory, true), 2, move |cpu| {
            work_until(cpu, 1000 * cpu.thread() as u64);
            for counter in counters {
                let count = cpu.load_ahead(counter);
                assert_eq!(count, cpu.thread() as u64);
                cpu.store(counter, count + 1);
            }
            cpu.fence();
        });
        assert_eq!(ends[1], end);
    }
}

/// The store has its line at 1002, but waits for the load until 1101. The line leaves at 1060 for
/// the other core, so the store has to ask again.
#[test]
fn a_store_waits_for_an_earlier_load_and_may_lose_its_line_meanwhile() {
    let [word, _] = line();
    let (results, _) = run(&with_rules(true, true), 2, 2, move |cpu| {
        if cpu.thread() == 0 {
            cpu.load(word);
            work_until(cpu, 1000);
            cpu.load_ahead(line()[0]);
            cpu.store(word, 7);
            cpu.fence();
            (now(cpu), cpu.load(word))
        } else {
            work_until(cpu, 1000);
            let found = increment(cpu, word);
            (now(cpu), found)
        }
    });
    assert_eq!(results, [(1210, 7), (1110, 0)]);
}

/// Each thread stores to its own word and loads the other's. Thread 0's store waits behind thirty
/// others, for longer than a barrier takes.
#[test]
fn a_load_overtakes_a_store_unless_a_fence_or_a_barrier_is_between() {
    let both_miss = |between: [fn(&Cpu); 2]| {
        let words = [line()[0], line()[0]];
        let (seen, _) = run_on(COSTS, 2, 2, move |cpu| {
            let me = cpu.thread();
            cpu.load(words[1 - me]);
            work_until(cpu, 1000);
            (0..30 * (1 - me)).for_each(|_| cpu.store(line()[0], 1));
            cpu.store(words[me], 1);
            between[me](cpu);
            cpu.load(words[1 - me])
        });
        seen == [0, 0]
    };
    assert!(both_miss([|_| (), |_| ()]));
    assert!(both_miss([|_| (), Cpu::fence]));
    assert!(!both_miss([Cpu::fence, Cpu::fence]));
    assert!(!both_miss([|_| (), Cpu::process_barrier]));
}

/// Each thread writes rising numbers to its own data and then its own flag, all on shared lines.
#[test]
fn under_random_traffic_stores_keep_their_order_and_no_update_is_lost() {
    const THREADS: usize = 8;
    const ROUNDS: u64 = 300;

    let machines = [false, true].map(|it| [with_rules(it, false), with_rules(it, true)]);
    let sizes = |machine| [1, 3, THREADS].map(|cores| (machine, cores));
    for (machine, cores) in machines.iter().flatten().flat_map(sizes) {
        let words = || -> [Word; THREADS] {
            std::array::from_fn::<_, 4, _>(|_| line())
                .concat()
                .try_into()
                .ok()
                .unwrap()
        };
        let (data, flags, [count, scribble]) = (words(), words(), line());
        let (lasts, _) = run(machine, cores, THREADS, move |cpu| {
            let mut random = fastrand::Rng::with_seed(cpu.thread() as u64);
            let (mut seen, mut last) = ([0; THREADS], 0);
            for round in 1..=ROUNDS {
                cpu.store(scribble, round);
                cpu.store(data[cpu.thread()], round);
                cpu.store(flags[cpu.thread()], round);
                let other = random.usize(..THREADS);
                let flag = cpu.load(flags[other]);
                assert!(flag >= seen[other] && cpu.load_ahead(data[other]) >= flag);
                seen[other] = flag;
                cpu.work(ns(random.u64(..400)));
                last = increment(cpu, count) + 1;
                if random.bool() {
                    cpu.yield_now();
                }
            }
            last
        });
        assert_eq!(lasts.into_iter().max(), Some(ROUNDS * THREADS as u64));
    }
}

/// Each store's value ends up in memory only if it is the last to get the line.
#[test]
fn of_two_racing_stores_the_later_to_complete_stays() {
    let [word, _] = line();
    let (seen, _) = run_on(COSTS, 2, 2, move |cpu| {
        match cpu.thread() {
            0 => (0..5).for_each(|_| cpu.store(line()[0], 1)),
            _ => work_until(cpu, 50),
        }
        cpu.store(word, 10 + cpu.thread() as u64);
        work_until(cpu, 2000);
        cpu.load(word)
    });
    assert_eq!(seen, [10, 10]);
}

#[test]
fn a_sleeper_uses_no_processor_and_runs_one_wake_up_after_the_call() {
    let (ends, counters) = ends(2, |cpu| {
        if cpu.thread() == 0 {
            assert!(cpu.block(ns(50_000)));
        } else {
            work_until(cpu, 10_000);
            cpu.wake(0);
        }
    });
    assert_eq!(ends, [15_000, 10_400]);
    assert_eq!(
        (counters.sleeps, counters.processor_time),
        (1, ns(200 + 10_400))
    );
}

#[test]
fn a_wake_up_that_comes_first_is_kept() {
    let (ends, counters) = ends(2, |cpu| match cpu.thread() {
        0 => assert!(cpu.block(Time::NEVER)),
        _ => cpu.wake(0),
    });
    assert_eq!((ends, counters.sleeps), (vec![200, 50], 0));
}

#[test]
fn a_timer_is_late_by_its_slack_and_a_wake_up_and_a_cancelled_one_does_nothing() {
    let (ends, _) = ends(2, |cpu| {
        if cpu.thread() == 0 {
            assert!(cpu.block(ns(20_000)));
            assert!(!cpu.block(ns(40_000)));
        } else {
            work_until(cpu, 1000);
            cpu.wake(0);
        }
    });
    assert_eq!(ends[0], 40_000 + 3000 + 5000);
}

/// The waker gets the core at 200 + 1000, and the sleeper gets it back when the waker ends.
#[test]
fn a_thread_woken_onto_a_busy_core_waits_for_it() {
    let (ends, _) = run_on(COSTS, 1, 2, |cpu| {
        if cpu.thread() == 0 {
            cpu.block(Time::NEVER);
        } else {
            cpu.wake(0);
            cpu.work(ns(500));
        }
        now(cpu)
    });
    assert_eq!(ends, [1200 + 150 + 500 + 1000, 1200 + 150 + 500]);
}

#[test]
fn a_yield_passes_the_core_on_only_if_it_is_wanted() {
    let yielding = |cpu: &Cpu| {
        cpu.yield_now();
        now(cpu)
    };
    assert_eq!(run_on(COSTS, 2, 2, yielding).0, [50, 50]);
    assert_eq!(run_on(COSTS, 1, 2, yielding).0, [2100, 3100]);
}

/// A slice of 2.5 ms ends at the third tick, so each thread is kept out for 3 ms and a switch.
#[test]
fn busy_threads_take_turns_at_a_core() {
    let (absences, _) = run_on(COSTS, 1, 2, |cpu| {
        let step = |_| {
            let before = now(cpu);
            cpu.work(ns(1000));
            now(cpu) - before - 1000
        };
        Vec::from_iter((0..20_000).map(step).filter(|&absence| absence > 0))
    });
    for absences in absences {
        assert_eq!(absences[..5], [3_001_000; 5]);
    }
}

#[test]
fn an_idle_core_takes_a_waiting_thread() {
    let (places, _) = run_on(COSTS, 2, 3, |cpu| {
        cpu.work(ns([100_000, 7000, 0][cpu.thread()]));
        (cpu.core(), now(cpu))
    });
    assert_eq!(places[2], (1, 8000));
}

/// With half of each period lost, 10 ms of work meets 20 ticks, wherever the first one falls.
#[test]
fn ticks_take_their_share() {
    let costs = Costs {
        tick: ns(500_000),
        ..COSTS
    };
    let (lengths, _) = run_on(costs, 4, 4, |cpu| {
        cpu.work(ns(1_000_000));
        let start = now(cpu);
        cpu.work(ns(10_000_000));
        now(cpu) - start
    });
    assert_eq!(lengths, [20_000_000; 4]);
}

#[test]
fn a_barrier_delays_its_caller_and_every_running_thread() {
    let (ends, _) = ends(3, |cpu| {
        match cpu.thread() {
            0 => {
                work_until(cpu, 1000);
                cpu.process_barrier();
            }
            1 => cpu.work(ns(10_000)),
            _ => _ = cpu.block(ns(10_000)),
        }
        cpu.yield_now();
    });
    assert_eq!(ends, [3050, 10_750, 18_050]);
}

#[test]
fn a_thread_that_nobody_wakes_is_counted_as_unfinished() {
    let mut simulation = Simulation::new(&machine(COSTS), 2, 1);
    simulation.spawn(|cpu| _ = cpu.block(Time::NEVER));
    simulation.spawn(Cpu::pause);
    simulation.run_until(ns(1_000_000));
    assert_eq!(simulation.unfinished(), 1);
}
