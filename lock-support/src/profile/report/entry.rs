//! The figures of one group of samples.

use super::Traced;
use super::advice::{Advice, Usage};
use crate::profile::record::Event;
use hdrhistogram::Histogram;
use std::collections::{BTreeMap, BTreeSet};
use std::{string::String, time::Duration, vec::Vec};

/// With fewer samples of a lock, one thread would often seem to have it all.
const SAMPLES_FOR_DOMINANCE: usize = 16;

/// A lock, or several that are taken at the same places, such as the shards of a map.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Entry {
    /// The static that the locks are in, if they are in one and the program has its name.
    pub name: Option<String>,
    /// How many different locks were sampled.
    pub locks: usize,
    /// How often they were taken.
    pub acquisitions: u64,
    /// The share of those that were plain reads, from 0 to 1.
    pub read_share: f64,
    /// The share that each lock's most frequent thread made, unless each has too few samples.
    pub dominant_share: Option<f64>,
    /// Where they were taken, with each place's share of the acquisitions.
    pub sites: Vec<Site>,
    /// How often a thread had to wait.
    pub waits: u64,
    /// The sum of those waits.
    pub waited: Duration,
    /// Their 99th percentile.
    pub p99: Duration,
    /// The longest of them.
    pub longest: Duration,
    /// Where threads waited, with each place's share of the time.
    pub waiters: Vec<Site>,
    /// Where the holds that kept them waiting ended, with each place's share of the time.
    pub holders: Vec<Site>,
    /// Which lock would suit.
    pub advice: Advice,
}

/// A place in the program or in a dependency. Lists of them begin with the largest share.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Site {
    /// The function, or an address if the program has no symbols.
    pub function: String,
    /// The file, if there is debug information.
    pub file: Option<String>,
    /// The line, likewise.
    pub line: Option<u32>,
    /// Its share of the list that it is in, from 0 to 1.
    pub share: f64,
}

impl Entry {
    pub(super) fn new(group: &[&Traced]) -> Self {
        let only = |events: &[Event]| -> Vec<_> {
            let is_wanted = |it: &&Traced| events.contains(&it.sample.event);
            group.iter().copied().filter(is_wanted).collect()
        };
        let (taken, waits) = (only(&[Event::Read, Event::Write]), only(&[Event::Wait]));
        let lengths = waits.iter().map(|it| it.sample.size);
        let longest = lengths.max().unwrap_or(0);
        let name = (group[0].name).filter(|name| group.iter().all(|it| it.name == Some(name)));
        let locks: BTreeSet<_> = group.iter().map(|it| it.sample.lock).collect();
        let mut entry = Self {
            name: name.map(String::from),
            locks: locks.len(),
            acquisitions: total(&taken).round() as u64,
            read_share: total(&only(&[Event::Read])) / total(&taken).max(1.0),
            dominant_share: dominant_share(&taken),
            sites: sites(&taken),
            waits: waits.iter().map(|it| it.sample.weight).sum::<f64>().round() as u64,
            waited: Duration::from_nanos(total(&waits) as u64),
            p99: Duration::from_nanos(p99(&waits).min(longest)),
            longest: Duration::from_nanos(longest),
            waiters: sites(&waits),
            holders: sites(&only(&[Event::Hold])),
            advice: Advice::Keep,
        };
        let times = || group.iter().map(|it| it.sample.time);
        let threads: BTreeSet<_> = group.iter().map(|it| it.sample.thread).collect();
        let usage = Usage {
            kind: group[0].sample.lock.kind,
            threads: threads.len(),
            time: Duration::from_nanos(times().max().unwrap_or(0) - times().min().unwrap_or(0)),
        };
        entry.advice = Advice::new(&entry, &usage);
        entry
    }
}

fn total(samples: &[&Traced]) -> f64 {
    samples.iter().fold(0.0, |sum, it| sum + it.sample.amount())
}

fn p99(waits: &[&Traced]) -> u64 {
    /// Counts are whole, and weights are not.
    const SCALE: f64 = 16.0;

    let mut histogram = Histogram::<u64>::new(2).expect("two digits are allowed");
    for Traced { sample, .. } in waits {
        // It grows to hold any length that a clock can show.
        let _ = histogram.record_n(sample.size, (sample.weight * SCALE) as u64);
    }
    histogram.value_at_quantile(0.99)
}

fn dominant_share(taken: &[&Traced]) -> Option<f64> {
    let mut locks = BTreeMap::<_, (usize, BTreeMap<_, f64>)>::new();
    for Traced { sample, .. } in taken {
        let (samples, threads) = locks.entry(sample.lock).or_default();
        *samples += 1;
        *threads.entry(sample.thread).or_default() += sample.weight;
    }
    let (mut dominant, mut judged) = (0.0, 0.0);
    for (_, threads) in (locks.values()).filter(|it| it.0 >= SAMPLES_FOR_DOMINANCE) {
        dominant += threads.values().copied().fold(0.0, f64::max);
        judged += threads.values().sum::<f64>();
    }
    (judged > total(taken) / 2.0).then(|| dominant / judged)
}

fn sites(samples: &[&Traced]) -> Vec<Site> {
    let mut places = BTreeMap::<_, f64>::new();
    for Traced { sample, frames, .. } in samples {
        let place = (&frames[0].function, &frames[0].file, frames[0].line);
        *places.entry(place).or_default() += sample.amount();
    }
    let total = total(samples);
    let site = |((function, file, line), amount): ((&String, &Option<_>, _), f64)| Site {
        function: function.clone(),
        file: file.clone(),
        line,
        share: amount / total,
    };
    let mut sites: Vec<_> = places.into_iter().map(site).collect();
    sites.sort_by(|one, other| other.share.total_cmp(&one.share));
    sites
}
