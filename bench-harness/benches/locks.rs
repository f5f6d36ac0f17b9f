//! The cost of one acquisition of each built-in lock, alone and between two
//! pinned threads. `cargo bench -- '^contended/ticket'` picks some of them.

use std::sync::Barrier;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use bench_harness::{Lock, LockVisitor, visit_locks};
use core_affinity::CoreId;
use criterion::{Criterion, criterion_group, criterion_main};

#[repr(C, align(128))]
struct Counter<L> {
    value: AtomicU64,
    lock: L,
}

impl<L: Lock> Counter<L> {
    fn new() -> Self {
        Self {
            value: AtomicU64::new(0),
            lock: L::new(),
        }
    }

    #[inline(always)]
    fn increment(&self, local: &mut L::Local) {
        // Relaxed: the lock orders these accesses.
        self.lock.exclusive(local, || {
            self.value.store(self.value.load(Relaxed) + 1, Relaxed)
        });
    }

    #[inline(always)]
    fn read(&self, local: &mut L::Local) -> u64 {
        let mut value = 0;
        // Relaxed: the lock orders this access.
        self.lock.shared(local, || value = self.value.load(Relaxed));
        value
    }
}

struct Benches<'a> {
    criterion: &'a mut Criterion,
    /// Absent if there are not two CPUs to contend on.
    cores: Option<[CoreId; 2]>,
}

impl LockVisitor for Benches<'_> {
    fn visit<L: Lock>(&mut self, name: &'static str, _: &'static str) {
        self.criterion
            .bench_function(&format!("uncontended/{name}"), |bencher| {
                let (counter, mut local) = (Counter::<L>::new(), L::Local::default());
                counter
                    .lock
                    .as_dominant(|| bencher.iter(|| counter.increment(&mut local)));
            });
        if L::READER_WRITER {
            self.criterion
                .bench_function(&format!("uncontended-read/{name}"), |bencher| {
                    let (counter, mut local) = (Counter::<L>::new(), L::Local::default());
                    counter
                        .lock
                        .as_dominant(|| bencher.iter(|| counter.read(&mut local)));
                });
        }
        if let Some(cores) = self.cores {
            self.criterion
                .bench_function(&format!("contended/{name}"), |bencher| {
                    bencher.iter_custom(|total| {
                        let counter = Counter::<L>::new();
                        let elapsed = share_out(total, cores, &|share| {
                            let mut local = L::Local::default();
                            (0..share).for_each(|_| counter.increment(&mut local));
                        });
                        assert_eq!(counter.value.into_inner(), total, "{name} lost updates");
                        elapsed
                    });
                });
        }
    }
}

/// Splits `total` iterations between a thread on each core, and returns the time
/// from the first start to the last finish.
fn share_out(total: u64, cores: [CoreId; 2], work: &(dyn Fn(u64) + Sync)) -> Duration {
    let barrier = &Barrier::new(cores.len());
    let [a, b] = thread::scope(|scope| {
        let shares = [(cores[0], total / 2), (cores[1], total.div_ceil(2))];
        let threads = shares.map(|(core, share)| {
            scope.spawn(move || {
                core_affinity::set_for_current(core);
                barrier.wait();
                let start = Instant::now();
                work(share);
                start..Instant::now()
            })
        });
        threads.map(|thread| thread.join().expect("a benchmark thread panicked"))
    });
    a.end.max(b.end) - a.start.min(b.start)
}

fn locks(criterion: &mut Criterion) {
    let allowed = core_affinity::get_core_ids().unwrap_or_default();
    let cores = allowed.first_chunk().copied();
    let can_pin = |core| thread::spawn(move || core_affinity::set_for_current(core)).join();
    match cores {
        None => eprintln!("Skipping the contended benchmarks, which need two CPUs."),
        Some([core, _]) if matches!(can_pin(core), Ok(true)) => {}
        Some(_) => eprintln!("Pinning failed, so the system will place the threads."),
    }
    visit_locks(&mut Benches { criterion, cores });
}

criterion_group! {
    name = benches;
    config = Criterion::default()
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_secs(1))
        .sample_size(20);
    targets = locks
}
criterion_main!(benches);
