//! The Reflex scheduler benchmark, by which fairlocks were first judged.
//!
//! Tokens circulate through one run queue. A thread takes the token at the head
//! in one hold, and passes it on at the tail in the next. There are more tokens
//! than threads, so no acquisition is an idle poll.

use super::word::{Word, balance};
use crate::measure::workload::{Access, Workload};

pub(crate) struct TokenRing {
    /// A circular queue of token numbers. Its length is a power of two.
    queue: Box<[Word]>,
    head: Word,
    tail: Word,
    /// How often each token has been passed on.
    hops: Box<[Word]>,
}

#[derive(Default)]
pub(crate) struct Runner {
    token: Option<u64>,
    passes: u64,
}

impl TokenRing {
    pub(super) fn new(threads: usize) -> Self {
        let tokens = (2 * threads).next_power_of_two();
        let words = || (0..tokens).map(|_| Word::default()).collect();
        let ring = Self {
            queue: words(),
            head: Word::default(),
            tail: Word::default(),
            hops: words(),
        };
        (0..tokens as u64).for_each(|token| ring.enqueue(token));
        ring
    }

    #[inline]
    fn place(&self, position: u64) -> &Word {
        &self.queue[position as usize & (self.queue.len() - 1)]
    }

    #[inline]
    fn enqueue(&self, token: u64) {
        self.place(self.tail.get()).set(token);
        self.tail.add(1);
    }
}

impl Workload for TokenRing {
    type Worker = Runner;

    fn worker(&self, _: usize) -> Runner {
        Runner::default()
    }

    #[inline]
    fn next(&self, _: &mut Runner) -> Access {
        Access::exclusive(0)
    }

    #[inline]
    fn section(&self, runner: &mut Runner, _: Access) {
        if let Some(token) = runner.token.take() {
            self.hops[token as usize].add(1);
            self.enqueue(token);
            runner.passes += 1;
        } else {
            runner.token = Some(self.place(self.head.get()).get());
            self.head.add(1);
        }
    }

    fn check(&self, runners: &[Runner]) -> Result<(), String> {
        let tokens = self.queue.len();
        let queued = (self.head.get()..self.tail.get()).take(tokens + 1);
        let mut found: Vec<u64> = queued.map(|position| self.place(position).get()).collect();
        found.extend(runners.iter().filter_map(|runner| runner.token));
        found.sort_unstable();
        if !found.into_iter().eq(0..tokens as u64) {
            return Err("a token was lost or duplicated".to_owned());
        }
        let passes = runners.iter().map(|runner| runner.passes);
        balance("hops", self.hops.iter().map(Word::get), passes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn check_notices_a_token_taken_twice() {
        let ring = TokenRing::new(3);
        let mut runners = crate::workloads::rehearsal::rehearse(&ring, 3);
        runners[0].token = Some(ring.place(ring.head.get()).get());
        assert!(ring.check(&runners).unwrap_err().contains("duplicated"));
    }
}
