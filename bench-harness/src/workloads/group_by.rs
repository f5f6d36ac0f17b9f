//! `SELECT SUM(value) GROUP BY key`, after "Simple and Fast Biased Locks".
//!
//! Each thread scans its own part of the rows and keeps the hash table for a
//! share of the keys. Locality is how often a row's key is in that share.

use super::mix::{Mix, Picker};
use super::word::{Tables, Word, balance, tables};
use crate::measure::workload::{Access, Workload};

const KEYS_PER_TABLE: usize = 256;
const BUCKETS: usize = 2 * KEYS_PER_TABLE;
const VALUES: usize = 1000;
const VACANT: u64 = 0;

pub(crate) struct GroupBy {
    mix: Mix,
    tables: Tables<Bucket, BUCKETS>,
}

#[derive(Default)]
struct Bucket {
    key: Word,
    sum: Word,
}

pub(crate) struct Scanner {
    picker: Picker,
    /// The row in hand.
    key: u64,
    value: u64,
    /// The sum of [`weigh`] over the rows scanned.
    checksum: u64,
}

impl GroupBy {
    pub(super) fn new(threads: usize, locality: f64) -> Self {
        Self {
            mix: Mix::lock_each(threads, locality, 0.0),
            tables: tables(threads),
        }
    }
}

fn hash(key: u64) -> u64 {
    key.wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_right(32)
}

/// Linear in `value`, so rows and groups add up alike only if each value went
/// to its own key.
fn weigh(key: u64, value: u64) -> u64 {
    hash(key).wrapping_mul(value)
}

impl Workload for GroupBy {
    type Worker = Scanner;

    fn locks(&self) -> usize {
        self.tables.len()
    }

    fn worker(&self, thread: usize) -> Scanner {
        Scanner {
            picker: self.mix.worker(thread),
            key: VACANT,
            value: 0,
            checksum: 0,
        }
    }

    #[inline]
    fn home(&self, scanner: &Scanner) -> Option<usize> {
        Some(scanner.picker.own_lock())
    }

    #[inline]
    fn next(&self, scanner: &mut Scanner) -> Access {
        let access = self.mix.next(&mut scanner.picker);
        let [key, value, ..] = scanner.picker.roll();
        let key = access.lock * KEYS_PER_TABLE + key.below(KEYS_PER_TABLE);
        scanner.key = VACANT + 1 + key as u64;
        scanner.value = value.below(VALUES) as u64;
        scanner.checksum = scanner
            .checksum
            .wrapping_add(weigh(scanner.key, scanner.value));
        access
    }

    #[inline]
    fn section(&self, scanner: &mut Scanner, access: Access) {
        let table = &self.tables[access.lock];
        let start = hash(scanner.key) as usize % BUCKETS;
        // Only a broken lock can fill the table. The row is then dropped, and
        // the check fails.
        let mut probes = (start..start + BUCKETS).map(|index| &table[index % BUCKETS]);
        if let Some(bucket) = probes.find(|b| [scanner.key, VACANT].contains(&b.key.get())) {
            bucket.key.set(scanner.key);
            bucket.sum.add(scanner.value);
        }
    }

    fn check(&self, scanners: &[Scanner]) -> Result<(), String> {
        let buckets = self.tables.iter().flat_map(|table| table.iter());
        balance(
            "the checksum of the groups",
            buckets.map(|bucket| weigh(bucket.key.get(), bucket.sum.get())),
            scanners.iter().map(|scanner| scanner.checksum),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn check_notices_a_sum_under_the_wrong_key() {
        let query = GroupBy::new(2, 90.0);
        let scanners = crate::workloads::rehearsal::rehearse(&query, 2);
        let bucket = query.tables[0].iter().find(|bucket| bucket.sum.get() > 0);
        bucket.unwrap().key.add(1);
        assert!(query.check(&scanners).is_err());
    }
}
