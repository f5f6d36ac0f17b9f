//! The simulated machine. It knows nothing of locks.
//!
//! Each thread is a coroutine. Events happen in order of time, and those of one time in the order
//! they were scheduled, so a run depends on nothing but its seed.

mod agenda;
mod caches;
mod cpu;
mod memory;
mod scheduler;
mod words;

use crate::machine::Machine;
use crate::time::Time;
use agenda::Event;
use corosensei::Coroutine;
use corosensei::stack::DefaultStack;
use cpu::State;
use std::mem::ManuallyDrop;

pub use cpu::Cpu;
pub use words::Word;

const STACK_BYTES: usize = 256 << 10;

/// What a machine has done so far.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Counters {
    /// Misses served.
    pub transfers: u64,
    /// Those of them that crossed between nodes.
    pub remote_transfers: u64,
    /// How often a thread gave up its core to sleep.
    pub sleeps: u64,
    /// The time for which cores had a thread, summed.
    pub processor_time: Time,
}

/// A machine with its threads. Its memory is never freed, since a process runs only one.
pub struct Simulation {
    cpu: &'static Cpu,
    /// Dropping an unfinished thread would unwind it through a lock.
    threads: Vec<ManuallyDrop<Coroutine<(), (), ()>>>,
    unfinished: usize,
}

impl Simulation {
    /// An idle machine of `cores` cores.
    pub fn new(machine: &Machine, cores: usize, seed: u64) -> Self {
        Self {
            cpu: Box::leak(Box::new(Cpu::new(machine, cores, seed))),
            threads: Vec::new(),
            unfinished: 0,
        }
    }

    /// What the threads run on.
    pub fn cpu(&self) -> &'static Cpu {
        self.cpu
    }

    /// Adds a thread, before the first run.
    pub fn spawn(&mut self, body: impl FnOnce(&'static Cpu) + 'static) {
        let cpu = self.cpu;
        let stack = DefaultStack::new(STACK_BYTES).expect("there is memory for a stack");
        let thread = Coroutine::with_stack(stack, move |yielder, ()| {
            cpu.yielder.set(yielder);
            body(cpu);
            cpu.exit();
        });
        self.threads.push(ManuallyDrop::new(thread));
        self.unfinished += 1;
        let State {
            agenda, scheduler, ..
        } = &mut *cpu.state();
        scheduler.spawn(agenda);
    }

    /// How many threads have not returned.
    pub fn unfinished(&self) -> usize {
        self.unfinished
    }

    /// Runs until `end`.
    pub fn run_until(&mut self, end: Time) -> Counters {
        self.cpu.state().agenda.add(end, Event::Stop);
        while let Some((core, now)) = self.next_turn() {
            let thread = &mut self.threads[self.cpu.switch_to(core, now)];
            if thread.resume(()).as_return().is_some() {
                self.unfinished -= 1;
            }
        }
        let State {
            memory, scheduler, ..
        } = &*self.cpu.state();
        Counters {
            transfers: memory.caches.transfers,
            remote_transfers: memory.caches.remote_transfers,
            sleeps: scheduler.sleeps,
            processor_time: scheduler.processor_time(end),
        }
    }

    /// Handles events up to one that lets a thread go on, and returns its core and the time.
    #[inline]
    fn next_turn(&self) -> Option<(usize, Time)> {
        let State {
            agenda,
            memory,
            scheduler,
        } = &mut *self.cpu.state();
        loop {
            let (now, event) = agenda.take()?;
            match event {
                Event::Resume { core } => return Some((core as usize, now)),
                Event::Arrive { line } => memory.caches.arrive(line, now, agenda),
                Event::Served { line } => {
                    if let Some(core) = memory.served(line, now, agenda) {
                        return Some((core, now));
                    }
                }
                Event::Timer { thread } => scheduler.expire(thread as usize, now, agenda),
                Event::Stop => return None,
            }
        }
    }
}
