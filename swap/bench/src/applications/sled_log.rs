//! An embedded store as an event log: loaders append, and a reader looks up recent events.
//!
//! All of them meet at the newest leaf of the tree. A job appends some events, one at a time. The
//! wait is the reader's whole `get`.

use super::measure::{Call, Report, measure, pause};
use crate::{Result, Run};
use sled::{Config, Db};
use std::hint::black_box;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

const EVENTS_PER_JOB: usize = 100;
const EVENT_BYTES: usize = 32;
/// The reader asks for one of this many of the latest events.
const RECENT: u64 = 100;
const BETWEEN_READS: Duration = Duration::from_micros(500);

pub fn run(run: &Run) -> Result<Report> {
    let directory = tempfile::tempdir()?;
    let store: Db = Config::new().path(&directory).open()?;
    let next_id = &AtomicU64::new(0);
    // A `Db` is not `Sync`: each thread has a clone.
    measure(
        run,
        || {
            let (store, mut event) = (store.clone(), [0; EVENT_BYTES]);
            move |random| {
                for _ in 0..EVENTS_PER_JOB {
                    random.fill(&mut event);
                    store.insert(next_id.fetch_add(1, Relaxed).to_be_bytes(), &event[..])?;
                }
                Ok(())
            }
        },
        |random| {
            pause(BETWEEN_READS, random);
            let id = next_id.load(Relaxed).saturating_sub(random.u64(1..=RECENT));
            let start = Instant::now();
            black_box(store.get(id.to_be_bytes())?);
            Ok(Call::served(start))
        },
    )
}
