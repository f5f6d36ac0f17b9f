//! What a lock adds to a sequential program, after "Simple and Fast Biased
//! Locks": one thread computes a Fibonacci number, the slow way, in each hold.

use std::hint::black_box;

use super::word::{Word, balance};
use crate::measure::workload::{Access, Workload};

pub(crate) struct Fibonacci {
    n: u32,
    total: Word,
}

impl Fibonacci {
    pub(super) fn new(n: u32) -> Self {
        Self {
            n,
            total: Word::default(),
        }
    }
}

#[inline(never)]
fn recursive(n: u32) -> u64 {
    match n {
        0 | 1 => n.into(),
        _ => recursive(n - 1) + recursive(n - 2),
    }
}

impl Workload for Fibonacci {
    /// How many numbers the thread has computed.
    type Worker = u64;

    fn worker(&self, _: usize) -> u64 {
        0
    }

    #[inline]
    fn home(&self, _: &u64) -> Option<usize> {
        Some(0)
    }

    #[inline]
    fn next(&self, computed: &mut u64) -> Access {
        *computed += 1;
        Access::exclusive(0)
    }

    #[inline]
    fn section(&self, _: &mut u64, _: Access) {
        self.total.add(recursive(black_box(self.n)));
    }

    fn check(&self, computed: &[u64]) -> Result<(), String> {
        let (number, _) = (0..self.n).fold((0, 1), |(a, b), _| (b, a + b));
        balance(
            "the sum",
            [self.total.get()],
            computed.iter().map(|count| count * number),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn check_notices_a_wrong_sum() {
        let program = Fibonacci::new(8);
        let computed = crate::workloads::rehearsal::rehearse(&program, 1);
        assert_eq!(program.total.get(), 21 * computed[0]);
        program.total.add(1);
        assert!(program.check(&computed).is_err());
    }
}
