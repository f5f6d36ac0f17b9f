//! I/O under a lock: a journal file that importers append to, as does a user who saves an edit.
//!
//! A job is one entry, written and synced under the lock. The user's count too: they take the disk's
//! time as any other, and a user who is served sooner makes more of them. The wait is the user's `lock`.

use super::Mutex;
use super::measure::{Call, Report, measure, pause};
use crate::{Result, Run};
use fastrand::Rng;
use std::fs::File;
use std::io::Write;
use std::time::{Duration, Instant};

const IMPORT_BYTES: usize = 4096;
const EDIT_BYTES: usize = 128;
const BETWEEN_EDITS: Duration = Duration::from_millis(2);

fn entry<const BYTES: usize>(random: &mut Rng) -> [u8; BYTES] {
    let mut entry = [0; BYTES];
    random.fill(&mut entry);
    entry
}

fn commit(journal: &mut File, entry: &[u8]) -> Result {
    journal.write_all(entry)?;
    Ok(journal.sync_data()?)
}

pub fn run<M: Mutex<File>>(run: &Run) -> Result<Report> {
    let directory = tempfile::tempdir()?;
    let journal = M::from(File::create(directory.path().join("journal"))?);
    let job = |random: &mut Rng| {
        let entry = entry::<IMPORT_BYTES>(random);
        commit(&mut journal.lock(), &entry)
    };
    measure(
        run,
        || job,
        |random| {
            pause(BETWEEN_EDITS, random);
            let entry = entry::<EDIT_BYTES>(random);
            let start = Instant::now();
            let mut journal = journal.lock();
            let call = Call::served(start);
            commit(&mut journal, &entry)?;
            Ok(call)
        },
    )
    .map(Report::with_calls_as_jobs)
}
