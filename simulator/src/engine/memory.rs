//! Memory as x86 orders it: each core's stores wait in a buffer, and complete in order, while its
//! thread runs on. Loads see the core's own buffer, and anything atomic waits for it to empty.
//!
//! Only the oldest store fetches its line, unless the machine's misses overlap. Then each access
//! asks for its line as it enters the buffer, and again if it has lost it by its turn. A load whose
//! value the thread can do without waits there too, so that no later store completes before it.

use super::agenda::Agenda;
use super::caches::{Access, Caches, Miss};
use super::words::{Word, Words};
use crate::machine::Machine;
use crate::time::Time;
use std::collections::VecDeque;

/// An access that its thread has run past.
#[derive(Clone, Copy)]
struct Pending {
    line: u32,
    /// Where it stores what, unless it is a load.
    store: Option<(Word, u64)>,
}

/// What a core's thread is waiting for from its buffer.
#[derive(Clone, Copy, Default, PartialEq)]
enum Awaits {
    #[default]
    Nothing,
    /// A line that the buffer is fetching.
    Line(u32),
    All,
}

#[derive(Default)]
struct Buffer {
    pending: VecDeque<Pending>,
    /// The lines that are on their way to it.
    fetching: Vec<u32>,
    awaited: Awaits,
    completed: u64,
}

pub(super) struct Memory {
    pub(super) caches: Caches,
    pub(super) words: Words,
    buffers: Vec<Buffer>,
    overlapping_misses: bool,
}

impl Memory {
    pub(super) fn new(machine: &Machine, cores: usize) -> Self {
        Self {
            caches: Caches::new(machine, cores),
            words: Words::default(),
            buffers: (0..cores).map(|_| Buffer::default()).collect(),
            overlapping_misses: machine.overlapping_misses,
        }
    }

    #[inline]
    pub(super) fn buffered(&self, core: usize) -> usize {
        self.buffers[core].pending.len()
    }

    /// How many of the core's buffered accesses have completed.
    pub(super) fn completed(&self, core: usize) -> u64 {
        self.buffers[core].completed
    }

    /// The newest value for `word` in the core's own buffer.
    pub(super) fn forwarded(&self, core: usize, word: Word) -> Option<u64> {
        let mut stores = self.buffers[core].pending.iter().filter_map(|it| it.store);
        stores.rfind(|it| it.0 == word).map(|(_, value)| value)
    }

    /// Writes `word` at once, for the core that has its line.
    #[inline]
    pub(super) fn write(&mut self, word: Word, value: u64) {
        let line = self.caches.line_at(word.address());
        self.caches.written(line);
        self.words.set(word, value);
    }

    /// Starts to fetch `line` for the core's thread, which must then wait.
    pub(super) fn fetch(
        &mut self,
        core: usize,
        line: u32,
        access: Access,
        now: Time,
        agenda: &mut Agenda,
    ) {
        let buffer = &mut self.buffers[core];
        if buffer.fetching.contains(&line) {
            buffer.awaited = Awaits::Line(line);
        } else {
            let miss = Miss {
                core,
                access,
                buffered: false,
            };
            self.caches.request(line, miss, now, agenda);
        }
    }

    /// Has the core's buffer fetch `line`, unless that is at hand or on its way. Returns whether it
    /// is at hand.
    pub(super) fn prefetch(
        &mut self,
        core: usize,
        line: u32,
        access: Access,
        now: Time,
        agenda: &mut Agenda,
    ) -> bool {
        let fetching = &mut self.buffers[core].fetching;
        if fetching.contains(&line) {
            return false;
        }
        let hits = self.caches.hits(core, line, access, now);
        if !hits {
            fetching.push(line);
            let miss = Miss {
                core,
                access,
                buffered: true,
            };
            self.caches.request(line, miss, now, agenda);
        }
        hits
    }

    /// Returns whether the core's thread must wait for its buffer to empty.
    pub(super) fn await_buffer(&mut self, core: usize) -> bool {
        let must_wait = self.buffered(core) > 0;
        if must_wait {
            self.buffers[core].awaited = Awaits::All;
        }
        must_wait
    }

    pub(super) fn store(
        &mut self,
        core: usize,
        word: Word,
        value: u64,
        now: Time,
        agenda: &mut Agenda,
    ) {
        let line = self.caches.line_at(word.address());
        self.words.begin_store(word, value);
        let store = Some((word, value));
        self.buffers[core]
            .pending
            .push_back(Pending { line, store });
        if self.buffered(core) == 1 {
            self.drain(core, now, agenda);
        } else if self.overlapping_misses {
            self.prefetch(core, line, Access::Write, now, agenda);
        }
    }

    /// Returns the value of `word` at once, and leaves it to the buffer to wait for the line.
    pub(super) fn load_ahead(
        &mut self,
        core: usize,
        word: Word,
        now: Time,
        agenda: &mut Agenda,
    ) -> u64 {
        self.forwarded(core, word).unwrap_or_else(|| {
            let line = self.caches.line_at(word.address());
            if !self.prefetch(core, line, Access::Read, now, agenda) {
                let load = Pending { line, store: None };
                self.buffers[core].pending.push_back(load);
            }
            self.words.get(word)
        })
    }

    /// Completes accesses up to the first that lacks its line, and sees that the line is coming.
    fn drain(&mut self, core: usize, now: Time, agenda: &mut Agenda) {
        while let Some(&Pending { line, store }) = self.buffers[core].pending.front() {
            match store {
                Some((word, value)) if self.prefetch(core, line, Access::Write, now, agenda) => {
                    self.caches.written(line);
                    self.words.complete_store(word, value);
                }
                None if !self.buffers[core].fetching.contains(&line) => {}
                _ => return,
            }
            self.buffers[core].pending.pop_front();
            self.buffers[core].completed += 1;
        }
    }

    /// Completes a miss on `line`, and returns the core whose thread can now go on, if any.
    pub(super) fn served(&mut self, line: u32, now: Time, agenda: &mut Agenda) -> Option<usize> {
        let Miss { core, buffered, .. } = self.caches.served(line, now, agenda);
        if !buffered {
            return Some(core);
        }
        let buffer = &mut self.buffers[core];
        buffer.fetching.retain(|&other| other != line);
        // A store that found a load fetching its line has yet to ask for the right to write.
        let stores_there = |it: &Pending| it.line == line && it.store.is_some();
        if buffer.pending.iter().any(stores_there) {
            self.prefetch(core, line, Access::Write, now, agenda);
        }
        self.drain(core, now, agenda);
        let buffer = &mut self.buffers[core];
        let goes_on = match buffer.awaited {
            Awaits::Nothing => false,
            Awaits::Line(awaited) => awaited == line,
            Awaits::All => buffer.pending.is_empty(),
        };
        goes_on.then(|| {
            buffer.awaited = Awaits::Nothing;
            core
        })
    }
}
