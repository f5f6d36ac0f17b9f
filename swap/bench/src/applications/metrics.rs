//! A prometheus registry that workers report to, and a thread that scrapes it.
//!
//! A job checksums some records and counts each one. It has a progress gauge of its own while it
//! runs, so series come and go. The wait is the scraper's whole `gather`.

use super::measure::{Call, Report, measure, pause};
use crate::{Result, Run};
use prometheus::{IntCounterVec, IntGaugeVec, Opts, Registry, TextEncoder};
use std::hash::{DefaultHasher, Hasher};
use std::hint::black_box;
use std::time::{Duration, Instant};

const TENANTS: usize = 100;
const RECORDS_PER_JOB: usize = 100;
const RECORD_BYTES: usize = 256;
/// Far more often than a real scraper, to have enough waits for a percentile.
const BETWEEN_SCRAPES: Duration = Duration::from_millis(2);

pub fn run(run: &Run) -> Result<Report> {
    let records = IntCounterVec::new(Opts::new("records_total", "Records done"), &["tenant"])?;
    let progress = IntGaugeVec::new(Opts::new("job_progress", "Records of a job"), &["job"])?;
    let registry = Registry::new();
    registry.register(Box::new(records.clone()))?;
    registry.register(Box::new(progress.clone()))?;
    let tenants: Vec<_> = (0..TENANTS).map(|it| format!("tenant-{it}")).collect();

    let job = |random: &mut fastrand::Rng| {
        let (id, mut record) = (random.u64(..).to_string(), [0; RECORD_BYTES]);
        let mut checksum = DefaultHasher::new();
        for _ in 0..RECORDS_PER_JOB {
            random.fill(&mut record);
            checksum.write(&record);
            let tenant = &tenants[random.usize(..TENANTS)];
            records.with_label_values(&[tenant]).inc();
            progress.with_label_values(&[&id]).inc();
        }
        black_box(checksum.finish());
        Ok(progress.remove_label_values(&[&id])?)
    };
    measure(
        run,
        || job,
        |random| {
            pause(BETWEEN_SCRAPES, random);
            let start = Instant::now();
            let families = registry.gather();
            let call = Call::served(start);
            black_box(TextEncoder::new().encode_to_string(&families)?);
            Ok(call)
        },
    )
}
