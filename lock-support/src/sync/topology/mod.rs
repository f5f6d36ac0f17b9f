//! Linux's CPUs, in *neighbourhoods* that share a node and a last-level cache.
//!
//! A lock inside a global allocator may be the first to ask. So nothing here allocates, panics or
//! waits for another thread, and a file that cannot be read is an empty list.

mod file;

use core::fmt::Arguments;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicBool, AtomicU16};

/// As many as the C library's `cpu_set_t` holds. CPUs with higher numbers are left out.
const MOST_CPUS: usize = 1024;
/// A CPU's caches are numbered from the nearest: two of the first level, and up to three more.
const MOST_CACHES: usize = 5;

/// How many CPUs come before the neighbourhood of `cpu`, and how many there are in all.
///
/// The first call reads the topology, and calls that come meanwhile return `None`. CPUs that come
/// online later are left out.
pub(super) fn neighbourhood_of(cpu: u32) -> Option<(u32, u32)> {
    /// For each CPU, one more than come before its neighbourhood. Zero if it is left out.
    static STARTS: [AtomicU16; MOST_CPUS] = [const { AtomicU16::new(0) }; MOST_CPUS];
    static COUNT: AtomicU16 = AtomicU16::new(0);
    static IS_CLAIMED: AtomicBool = AtomicBool::new(false);

    // Relaxed: the claim publishes nothing.
    if !IS_CLAIMED.load(Relaxed) && !IS_CLAIMED.swap(true, Relaxed) {
        let record = |cpu: usize, before: u16| STARTS[cpu].store(before + 1, Relaxed);
        let count = file::keeping_errno(|| survey(file::bytes, record));
        // Release pairs with the load below, and publishes `STARTS`.
        COUNT.store(count, Release);
    }
    let count = COUNT.load(Acquire);
    let before = STARTS.get(cpu as usize)?.load(Relaxed).checked_sub(1)?;
    (before < count).then_some((before.into(), count.into()))
}

/// Records each online CPU once, with how many come before its neighbourhood, and returns how many
/// there are. It goes node by node. `read` gives the bytes of a file under `/sys/devices/system`.
#[cold]
fn survey<B: Iterator<Item = u8>>(
    read: impl Fn(Arguments<'_>) -> B,
    mut record: impl FnMut(usize, u16),
) -> u16 {
    let list = |path: Arguments<'_>| Set::parse(read(path));
    let online = list(format_args!("cpu/online"));
    let nodes = list(format_args!("node/online"));
    let nodes = (nodes.iter()).map(|node| list(format_args!("node/node{node}/cpulist")));
    let (mut left, mut count) = (online, 0);
    // Whatever no node has claimed comes last. A kernel without NUMA lists none.
    for node in nodes.chain([online]) {
        for first in node.iter() {
            if !left.contains(first) {
                continue;
            }
            let sharers = |cache| {
                list(format_args!(
                    "cpu/cpu{first}/cache/index{cache}/shared_cpu_list"
                ))
            };
            let mut caches = (0..MOST_CACHES).rev().map(sharers);
            let cache = caches.find(|it| it.contains(first)).unwrap_or(node);
            let before = count;
            // A cache can span several nodes.
            for cpu in cache.iter().filter(|&cpu| node.contains(cpu)) {
                if left.remove(cpu) {
                    record(cpu, before);
                    count += 1;
                }
            }
        }
    }
    count
}

/// A set of numbers below [`MOST_CPUS`].
#[derive(Clone, Copy, Default)]
struct Set([u64; MOST_CPUS / 64]);

impl Set {
    /// Reads a list such as `0-3,8`, up to the first byte that belongs in none.
    fn parse(text: impl Iterator<Item = u8>) -> Self {
        let (mut set, mut first, mut number) = (Self::default(), None, None::<usize>);
        for byte in text.chain([b'\n']) {
            match byte {
                b'0'..=b'9' => {
                    let longer = number.unwrap_or(0) * 10 + usize::from(byte - b'0');
                    number = Some(longer.min(MOST_CPUS));
                }
                b'-' => first = number.take(),
                _ => {
                    let Some(last) = number.take() else { break };
                    let range = first.take().unwrap_or(last)..MOST_CPUS.min(last + 1);
                    range.for_each(|member| set.insert(member));
                    if byte != b',' {
                        break;
                    }
                }
            }
        }
        set
    }

    fn contains(&self, member: usize) -> bool {
        self.0[member / 64] >> (member % 64) & 1 != 0
    }

    fn insert(&mut self, member: usize) {
        self.0[member / 64] |= 1 << (member % 64);
    }

    /// Returns whether it was there.
    fn remove(&mut self, member: usize) -> bool {
        let was_there = self.contains(member);
        self.0[member / 64] &= !(1 << (member % 64));
        was_there
    }

    fn iter(&self) -> impl Iterator<Item = usize> {
        (0..MOST_CPUS).filter(|&member| self.contains(member))
    }
}

#[cfg(test)]
mod tests;
