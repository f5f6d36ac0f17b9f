//! An embedded store, in its default configuration, that loaders refresh while a reader uses it.
//!
//! A job writes a run of consecutive rows. The wait is the reader's whole `get`.

use super::measure::{Call, Report, measure, pause};
use crate::{Result, Run};
use sled::{Batch, Config, Db};
use std::ops::Range;
use std::time::{Duration, Instant};

/// The loaders overwrite, so that the store is the same size however fast they are.
const ROWS: u64 = 10_000;
const ROWS_PER_JOB: u64 = 100;
const ROW_BYTES: usize = 100;
const BETWEEN_READS: Duration = Duration::from_micros(500);

type Row = [u8; ROW_BYTES];

pub fn insert_each(store: &Db, keys: Range<u64>, row: &Row) -> Result {
    for key in keys {
        store.insert(key.to_be_bytes(), &row[..])?;
    }
    Ok(())
}

pub fn insert_batch(store: &Db, keys: Range<u64>, row: &Row) -> Result {
    let mut batch = Batch::default();
    for key in keys {
        batch.insert(&key.to_be_bytes()[..], &row[..]);
    }
    Ok(store.apply_batch(batch)?)
}

pub fn run(run: &Run, load: fn(&Db, Range<u64>, &Row) -> Result) -> Result<Report> {
    let directory = tempfile::tempdir()?;
    let store: Db = Config::new().path(&directory).open()?;
    insert_each(&store, 0..ROWS, &[0; ROW_BYTES])?;
    // A `Db` is not `Sync`: each thread has a clone.
    measure(
        run,
        || {
            let store = store.clone();
            move |random| {
                let (first, mut row) = (random.u64(..=ROWS - ROWS_PER_JOB), [0; ROW_BYTES]);
                random.fill(&mut row);
                load(&store, first..first + ROWS_PER_JOB, &row)
            }
        },
        |random| {
            pause(BETWEEN_READS, random);
            let key = random.u64(..ROWS).to_be_bytes();
            let start = Instant::now();
            store.get(key)?.ok_or("the store has lost a row")?;
            Ok(Call::served(start))
        },
    )
}
