//! Loads in which every thread is busy, so that only their throughput matters.

use crate::{Result, Run};
use lock_api::{RawRwLock, RwLock};
use std::collections::HashMap;
use std::hint::black_box;
use std::sync::Barrier;
use std::thread;
use std::time::Instant;
use tokio::runtime::{Builder, Runtime};
use tokio::sync::{broadcast, mpsc};

/// A cache has room for half of them.
const KEYS: u64 = 20_000;
/// Operations between two looks at the clock.
const BATCH: u64 = 64;

impl Run {
    /// Calls `batch` until the time is up, and returns the rate of the operations that it counts.
    async fn rate(&self, mut batch: impl AsyncFnMut()) -> f64 {
        let (start, mut operations) = (Instant::now(), 0);
        while start.elapsed() < self.length {
            batch().await;
            operations += BATCH;
        }
        operations as f64 / start.elapsed().as_secs_f64()
    }

    fn runtime(&self) -> Runtime {
        let mut builder = Builder::new_multi_thread();
        builder.worker_threads(self.threads);
        builder.max_blocking_threads(self.threads).build().unwrap()
    }

    /// Sixteen tasks fill a bounded channel, which the main thread drains.
    fn channel(&self) -> f64 {
        let (runtime, (sender, mut receiver)) = (self.runtime(), mpsc::channel(64));
        for _ in 0..16 {
            let sender = sender.clone();
            runtime.spawn(async move { while sender.send(0u64).await.is_ok() {} });
        }
        runtime.block_on(self.rate(async || {
            for _ in 0..BATCH {
                receiver.recv().await.unwrap();
            }
        }))
    }

    /// The main thread broadcasts a batch to sixteen tasks, and waits until all have read it.
    fn broadcast(&self) -> f64 {
        let (runtime, sender) = (self.runtime(), broadcast::Sender::new(BATCH as usize));
        let (report, mut reports) = mpsc::unbounded_channel();
        for _ in 0..16 {
            let (mut receiver, report) = (sender.subscribe(), report.clone());
            runtime.spawn(async move {
                while let Ok(left) = receiver.recv().await {
                    if left == 0 {
                        report.send(()).unwrap();
                    }
                }
            });
        }
        runtime.block_on(self.rate(async || {
            (0..BATCH).rev().for_each(|left| _ = sender.send(left));
            for _ in 0..16 {
                reports.recv().await.unwrap();
            }
        }))
    }

    /// The main thread gives the blocking pool a batch of empty jobs, and awaits them.
    fn pool(&self) -> f64 {
        let runtime = self.runtime();
        runtime.block_on(self.rate(async || {
            let jobs = [(); BATCH as usize].map(|()| runtime.spawn_blocking(|| black_box(())));
            for job in jobs {
                job.await.unwrap();
            }
        }))
    }

    /// Every thread calls `operation` with keys of which the small ones are the likelier.
    fn keyed(&self, operation: impl Fn(u64, &mut fastrand::Rng) + Sync) -> f64 {
        let line = Barrier::new(self.threads);
        let count = |seed| {
            let (mut random, mut operations) = (fastrand::Rng::with_seed(seed), 0);
            line.wait();
            let start = Instant::now();
            while start.elapsed() < self.length {
                for _ in 0..BATCH {
                    operation(random.u64(..KEYS) * random.u64(..KEYS) / KEYS, &mut random);
                }
                operations += BATCH;
            }
            (start, operations)
        };
        let counts: Vec<_> = thread::scope(|scope| {
            let threads = (0..self.threads as u64).map(|seed| scope.spawn(move || count(seed)));
            let threads: Vec<_> = threads.collect();
            threads.into_iter().map(|it| it.join().unwrap()).collect()
        });
        let first_start = counts.iter().map(|it| it.0).min().unwrap();
        counts.iter().map(|it| it.1).sum::<u64>() as f64 / first_start.elapsed().as_secs_f64()
    }

    fn moka(&self) -> f64 {
        let cache = moka::sync::Cache::new(KEYS / 2);
        self.keyed(|key, _| _ = black_box(cache.get_with(key, || key)))
    }

    fn quick_cache(&self) -> f64 {
        let cache = quick_cache::sync::Cache::new(KEYS as usize / 2);
        self.keyed(|key, _| _ = black_box(cache.get_or_insert_with(&key, || Ok::<_, ()>(key))))
    }

    /// A hash map in 16 shards, with `writes` in each hundred operations.
    fn map<R: RawRwLock + Sync>(&self, writes: u8) -> f64 {
        #[repr(align(128))]
        struct Shard<R>(RwLock<R, HashMap<u64, u64>>);

        let shards = [(); 16].map(|()| Shard::<R>(RwLock::default()));
        let shard = |key| &shards[key as usize % shards.len()].0;
        (0..KEYS).for_each(|key| _ = shard(key).write().insert(key, key));
        self.keyed(|key, random| match random.u8(..100) < writes {
            true => _ = shard(key).write().insert(key, key),
            false => _ = black_box(shard(key).read().get(&key).copied()),
        })
    }
}

/// Runs `load`, if it is one of these, and returns its operations per second.
pub fn run(load: &[&str], run: &Run) -> Result<Option<f64>> {
    let percent = |writes: &str| {
        let percent = writes.parse().ok().filter(|it| *it <= 100);
        percent.ok_or(format!("WRITES is a number from 0 to 100, not `{writes}`"))
    };
    Ok(Some(match load {
        ["channel"] => run.channel(),
        ["broadcast"] => run.broadcast(),
        ["pool"] => run.pool(),
        ["moka"] => run.moka(),
        ["quick_cache"] => run.quick_cache(),
        ["map", writes] => run.map::<parking_lot::RawRwLock>(percent(writes)?),
        ["map", writes, "biased"] => run.map::<biased_api::RawRwLock>(percent(writes)?),
        ["map", writes, "read_biased"] => {
            run.map::<biased_api::read_biased::RawRwLock>(percent(writes)?)
        }
        _ => return Ok(None),
    }))
}
