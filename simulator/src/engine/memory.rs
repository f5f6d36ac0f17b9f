//! Memory as x86 orders it: each core's stores wait in a buffer, and complete in order, while its
//! thread runs on. Loads see the core's own buffer, and anything atomic waits for it to empty.

use super::agenda::Agenda;
use super::caches::{Access, Caches, Miss};
use super::words::{Word, Words};
use crate::machine::Machine;
use crate::time::Time;
use std::collections::VecDeque;

struct Store {
    word: Word,
    line: u32,
    value: u64,
}

/// What a core's thread is waiting for from its store buffer.
#[derive(Clone, Copy, Default, PartialEq)]
enum Awaits {
    #[default]
    Nothing,
    /// The line that the first store is fetching.
    First,
    All,
}

#[derive(Default)]
struct Buffer {
    stores: VecDeque<Store>,
    awaited: Awaits,
    completed: u64,
}

pub(super) struct Memory {
    pub(super) caches: Caches,
    pub(super) words: Words,
    buffers: Vec<Buffer>,
}

impl Memory {
    pub(super) fn new(machine: &Machine, cores: usize) -> Self {
        Self {
            caches: Caches::new(machine, cores),
            words: Words::default(),
            buffers: (0..cores).map(|_| Buffer::default()).collect(),
        }
    }

    #[inline]
    pub(super) fn buffered(&self, core: usize) -> usize {
        self.buffers[core].stores.len()
    }

    /// How many of the core's buffered stores have completed.
    pub(super) fn completed(&self, core: usize) -> u64 {
        self.buffers[core].completed
    }

    /// The newest value for `word` in the core's own buffer.
    pub(super) fn forwarded(&self, core: usize, word: Word) -> Option<u64> {
        let own = self.buffers[core].stores.iter().rfind(|it| it.word == word);
        own.map(|store| store.value)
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
        if buffer
            .stores
            .front()
            .is_some_and(|first| first.line == line)
        {
            buffer.awaited = Awaits::First;
        } else {
            let miss = Miss {
                core,
                access,
                buffered: false,
            };
            self.caches.request(line, miss, now, agenda);
        }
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
        self.buffers[core]
            .stores
            .push_back(Store { word, line, value });
        if self.buffered(core) == 1 {
            self.drain(core, now, agenda);
        }
    }

    /// Completes stores up to the first that misses, and fetches its line.
    fn drain(&mut self, core: usize, now: Time, agenda: &mut Agenda) {
        let buffer = &mut self.buffers[core];
        while let Some(&Store { word, line, value }) = buffer.stores.front() {
            if !self.caches.hits(core, line, Access::Write, now) {
                let miss = Miss {
                    core,
                    access: Access::Write,
                    buffered: true,
                };
                return self.caches.request(line, miss, now, agenda);
            }
            self.words.complete_store(word, value);
            buffer.stores.pop_front();
            buffer.completed += 1;
        }
    }

    /// Completes a miss on `line`, and returns the core whose thread can now go on, if any.
    pub(super) fn served(&mut self, line: u32, now: Time, agenda: &mut Agenda) -> Option<usize> {
        let Miss { core, buffered, .. } = self.caches.served(line, now, agenda);
        if !buffered {
            return Some(core);
        }
        self.drain(core, now, agenda);
        let buffer = &mut self.buffers[core];
        match buffer.awaited {
            Awaits::Nothing => None,
            Awaits::All if !buffer.stores.is_empty() => None,
            Awaits::First | Awaits::All => {
                buffer.awaited = Awaits::Nothing;
                Some(core)
            }
        }
    }
}
