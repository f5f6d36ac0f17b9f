//! What a simulated thread can do.
//!
//! The running thread keeps its own clock. Before it does anything that another could notice, it
//! *synchronises*: it suspends itself until every earlier event has happened. It need not for a
//! cache hit that comes sooner than any other core could take the line away.

use super::agenda::{Agenda, Event};
use super::caches::Access;
use super::memory::Memory;
use super::scheduler::Scheduler;
use super::words::Word;
use crate::machine::{Costs, Machine};
use crate::time::Time;
use corosensei::Yielder;
use std::cell::{Cell, RefCell, RefMut};
use std::ptr;

/// A thread that fills its store buffer waits for it to empty.
const BUFFERED_STORES: usize = 64;

pub(super) struct State {
    pub(super) agenda: Agenda,
    pub(super) memory: Memory,
    pub(super) scheduler: Scheduler,
}

/// The machine, as seen by whichever thread is running. Only that thread may use it.
pub struct Cpu {
    /// Never borrowed while a thread is suspended.
    state: RefCell<State>,
    costs: Costs,
    cores_per_node: usize,
    overlapping_misses: bool,
    clock: Cell<Time>,
    core: Cell<usize>,
    thread: Cell<usize>,
    next_tick: Cell<Time>,
    pub(super) yielder: Cell<*const Yielder<(), ()>>,
}

impl Cpu {
    pub(super) fn new(machine: &Machine, cores: usize, seed: u64) -> Self {
        Self {
            state: RefCell::new(State {
                agenda: Agenda::default(),
                memory: Memory::new(machine, cores),
                scheduler: Scheduler::new(machine.costs, cores, seed),
            }),
            costs: machine.costs,
            cores_per_node: machine.cores_per_node,
            overlapping_misses: machine.overlapping_misses,
            clock: Cell::default(),
            core: Cell::default(),
            thread: Cell::default(),
            next_tick: Cell::default(),
            yielder: Cell::new(ptr::null()),
        }
    }

    #[inline]
    pub(super) fn state(&self) -> RefMut<'_, State> {
        self.state.borrow_mut()
    }

    /// Makes the thread on `number` the running one, and returns it.
    #[inline]
    pub(super) fn switch_to(&self, number: usize, now: Time) -> usize {
        let core = &self.state().scheduler.cores[number];
        self.clock.set(now);
        self.core.set(number);
        self.thread
            .set(core.running.expect("the core has a thread"));
        self.next_tick.set(core.next_tick);
        self.thread()
    }

    #[inline]
    fn suspend(&self) {
        let yielder = self.yielder.replace(ptr::null());
        // SAFETY: It is null unless a thread is running, and then lives on that thread's stack.
        let own = unsafe { yielder.as_ref() }.expect("a simulated thread is running");
        own.suspend(());
        self.yielder.set(yielder);
    }

    #[inline]
    fn synchronise(&self) {
        loop {
            let mut state = self.state();
            if self.time() >= state.agenda.next_time() {
                let core = self.core() as u32;
                state.agenda.add(self.time(), Event::Resume { core });
                drop(state);
                self.suspend();
                state = self.state();
            }
            match std::mem::take(&mut state.scheduler.cores[self.core()].interrupted) {
                Time::ZERO => return,
                lost => self.clock.set(self.time() + lost),
            }
        }
    }

    /// The calling thread's time. Unlike [`Self::read_clock`], it is free.
    #[inline]
    pub fn time(&self) -> Time {
        self.clock.get()
    }

    /// The number of the calling thread.
    #[inline]
    pub fn thread(&self) -> usize {
        self.thread.get()
    }

    /// The number of its core.
    #[inline]
    pub fn core(&self) -> usize {
        self.core.get()
    }

    /// The lowest core of that core's node.
    pub fn first_core_of_node(&self) -> usize {
        self.core() - self.core() % self.cores_per_node
    }

    /// How many cores there are.
    pub fn cores(&self) -> usize {
        self.state().scheduler.cores.len()
    }

    /// Reads the clock. No other thread runs meanwhile.
    #[inline]
    pub fn read_clock(&self) -> Time {
        self.clock.set(self.time() + self.costs.clock);
        self.time()
    }

    /// Computes for `length`, not counting interrupts and other threads' turns at the core.
    #[inline]
    pub fn work(&self, mut length: Time) {
        while self.time() + length > self.next_tick.get() {
            let until_tick = self.next_tick.get() - self.time();
            self.clock.set(self.time() + until_tick);
            length = length - until_tick;
            self.tick();
        }
        self.clock.set(self.time() + length);
    }

    #[cold]
    fn tick(&self) {
        self.clock.set(self.time() + self.costs.tick);
        let next = self.next_tick.get();
        self.next_tick
            .set(next.repeated_past(self.time(), self.costs.tick_period));
        self.state().scheduler.cores[self.core()].next_tick = self.next_tick.get();
        self.synchronise();
        if self
            .state()
            .scheduler
            .slice_is_over(self.core(), self.time())
        {
            self.give_way();
        }
    }

    fn give_way(&self) {
        if self.state().scheduler.is_wanted(self.core()) {
            self.settle();
            {
                let State {
                    agenda, scheduler, ..
                } = &mut *self.state();
                scheduler.rotate(self.core(), self.time(), agenda);
            }
            self.suspend();
        }
    }

    /// Synchronises, with the store buffer empty.
    fn settle(&self) {
        self.synchronise();
        if self.state().memory.await_buffer(self.core()) {
            self.suspend();
        }
    }

    /// Synchronises, with room in the store buffer.
    fn make_room(&self) {
        self.synchronise();
        if self.state().memory.buffered(self.core()) == BUFFERED_STORES {
            self.settle();
        }
    }

    /// Whether the access hits, whatever the other cores do before it.
    #[inline]
    fn surely_hits(&self, word: Word, access: Access) -> bool {
        let State { agenda, memory, .. } = &mut *self.state();
        self.time() < agenda.next_time() + memory.caches.notice()
            && memory.buffered(self.core()) == 0
            && {
                let line = memory.caches.line_at(word.address());
                memory.caches.hits(self.core(), line, access, self.time())
            }
    }

    /// Returns once the core has the line of `word`. The thread must be synchronised.
    #[inline]
    fn obtain(&self, word: Word, access: Access) {
        {
            let State { agenda, memory, .. } = &mut *self.state();
            let line = memory.caches.line_at(word.address());
            if memory.caches.hits(self.core(), line, access, self.time()) {
                return;
            }
            memory.fetch(self.core(), line, access, self.time(), agenda);
        }
        self.suspend();
    }

    /// Reads `word`.
    #[inline]
    pub fn load(&self, word: Word) -> u64 {
        self.work(self.costs.access);
        if !self.surely_hits(word, Access::Read) {
            self.synchronise();
            if let Some(value) = self.state().memory.forwarded(self.core(), word) {
                return value;
            }
            self.obtain(word, Access::Read);
        }
        self.state().memory.words.get(word)
    }

    /// Reads `word`, on whose value no branch or address depends. If the machine's misses overlap,
    /// the thread runs on while the line is on its way.
    pub fn load_ahead(&self, word: Word) -> u64 {
        if !self.overlapping_misses {
            return self.load(word);
        }
        self.work(self.costs.access);
        if self.surely_hits(word, Access::Read) {
            return self.state().memory.words.get(word);
        }
        self.make_room();
        let State { agenda, memory, .. } = &mut *self.state();
        memory.load_ahead(self.core(), word, self.time(), agenda)
    }

    /// Writes `word`, through the store buffer.
    pub fn store(&self, word: Word, value: u64) {
        self.work(self.costs.access);
        if self.surely_hits(word, Access::Write) {
            return self.state().memory.write(word, value);
        }
        self.make_room();
        let State { agenda, memory, .. } = &mut *self.state();
        memory.store(self.core(), word, value, self.time(), agenda);
    }

    /// Applies `change` to `word` atomically, and returns what it held.
    pub fn update(&self, word: Word, change: impl FnOnce(u64) -> u64) -> u64 {
        self.work(self.costs.atomic);
        if !self.surely_hits(word, Access::Write) {
            if self.overlapping_misses && self.state().memory.buffered(self.core()) > 0 {
                self.synchronise();
                let State { agenda, memory, .. } = &mut *self.state();
                let line = memory.caches.line_at(word.address());
                memory.prefetch(self.core(), line, Access::Write, self.time(), agenda);
            }
            self.settle();
            self.obtain(word, Access::Write);
        }
        let memory = &mut self.state().memory;
        let old = memory.words.get(word);
        memory.write(word, change(old));
        old
    }

    /// Waits until the caller's stores can be seen.
    pub fn fence(&self) {
        self.work(self.costs.fence);
        if self.state().memory.buffered(self.core()) > 0 {
            self.settle();
        }
    }

    /// Interrupts every other running thread, and waits until their stores so far can be seen.
    pub fn process_barrier(&self) {
        self.settle();
        let mut due = Vec::new();
        {
            let State {
                memory, scheduler, ..
            } = &mut *self.state();
            for (number, core) in scheduler.cores.iter_mut().enumerate() {
                if core.running.is_some() && number != self.core() {
                    core.interrupted += self.costs.barrier_interrupt;
                    due.push((
                        number,
                        memory.completed(number) + memory.buffered(number) as u64,
                    ));
                }
            }
        }
        self.work(if due.is_empty() {
            self.costs.yield_now
        } else {
            self.costs.barrier
        });
        self.synchronise();
        while due
            .iter()
            .any(|&(core, stores)| self.state().memory.completed(core) < stores)
        {
            self.pause();
            self.synchronise();
        }
    }

    /// Executes a pause instruction.
    #[inline]
    pub fn pause(&self) {
        self.work(self.costs.pause);
    }

    /// Offers the core to the threads that are waiting for it.
    pub fn yield_now(&self) {
        self.work(self.costs.yield_now);
        self.synchronise();
        self.give_way();
    }

    /// Sleeps until [`Self::wake`], which may have come already, or returns `false` some time after
    /// `deadline`.
    pub fn block(&self, deadline: Time) -> bool {
        self.work(self.costs.sleep);
        self.settle();
        {
            let State {
                agenda, scheduler, ..
            } = &mut *self.state();
            if scheduler.take_signal(self.thread()) {
                return true;
            }
            scheduler.put_to_sleep(self.thread(), deadline, self.time(), agenda);
        }
        self.suspend();
        self.state().scheduler.take_signal(self.thread())
    }

    /// Ends the current or next [`Self::block`] of `thread`.
    pub fn wake(&self, thread: usize) {
        self.settle();
        let cost = {
            let State {
                agenda, scheduler, ..
            } = &mut *self.state();
            scheduler.signal(thread, self.time(), agenda)
        };
        self.work(cost);
    }

    /// The last thing that a thread does.
    pub(super) fn exit(&self) {
        self.settle();
        self.yielder.set(ptr::null());
        let State {
            agenda, scheduler, ..
        } = &mut *self.state();
        scheduler.vacate(self.core(), self.time(), agenda);
    }
}
