//! What has changed since a saved run.

use serde::Serialize;

use super::figures::Figures;
use super::report::{Case, LockResult, Report};
use super::standing::{MIN_ROUNDS, Standing};
use super::stats::Estimate;
use crate::machine::Machine;

/// Two runs differ by more than the rounds of one, so a change must also be by
/// at least these factors.
const THROUGHPUT_DRIFT: f64 = 1.1;
const DELAY_DRIFT: f64 = 2.0;

#[derive(Default, Serialize)]
pub(crate) struct Changes {
    /// Reasons to distrust the comparison.
    pub(crate) warnings: Vec<String>,
    /// How many results, each of one lock in one case, both runs have.
    pub(crate) compared: usize,
    /// How many of those were too noisy to compare for throughput.
    pub(crate) unclear: usize,
    /// How many only the baseline has.
    pub(crate) missing: usize,
    pub(crate) found: Vec<Change>,
}

#[derive(Serialize)]
pub(crate) struct Change {
    pub(crate) workload: String,
    pub(crate) threads: usize,
    pub(crate) lock: String,
    pub(crate) measure: Quantity,
    /// Absent where the lock had a fault.
    pub(crate) before: Option<f64>,
    pub(crate) now: Option<f64>,
    pub(crate) worse: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Quantity {
    Throughput,
    Delay,
}

impl Changes {
    pub(crate) fn between(baseline: &Report, report: &Report) -> Self {
        let mut changes = Self::default();
        changes
            .warnings
            .extend(other_machine(&baseline.machine, &report.machine));
        let cases = || baseline.cases.iter().chain(&report.cases);
        if cases().any(|case| case.rounds < MIN_ROUNDS) {
            changes.warnings.push(format!(
                "With fewer than {MIN_ROUNDS} rounds, only a new fault can count as a change."
            ));
        }
        for old in &baseline.cases {
            let case = report.cases.iter().find(|new| load(new) == load(old));
            for before in &old.results {
                let now = case.and_then(|case| Some(&case.results[case.position(&before.lock)?]));
                match case.zip(now) {
                    Some((case, now)) => changes.compare((old, before), (case, now)),
                    None => changes.missing += 1,
                }
            }
        }
        changes
    }

    pub(crate) fn has_regression(&self) -> bool {
        self.found.iter().any(|change| change.worse)
    }

    fn compare(&mut self, (old, before): (&Case, &LockResult), (case, now): (&Case, &LockResult)) {
        self.compared += 1;
        let mut record = |measure, values: [Option<&Estimate>; 2], worse| {
            let [before, after] = values.map(|value| Some(value?.median));
            self.found.push(Change {
                workload: case.name(),
                threads: case.threads,
                lock: now.lock.clone(),
                measure,
                before,
                now: after,
                worse,
            });
        };

        let rates = [before, now].map(|result| Some(&result.figures()?.throughput));
        match rates {
            [None, None] => {}
            [None, _] | [_, None] => record(Quantity::Throughput, rates, rates[1].is_none()),
            [Some(old), Some(new)] => match shift(old, new, THROUGHPUT_DRIFT) {
                Standing::Tie => {}
                Standing::Unclear => self.unclear += 1,
                standing => record(Quantity::Throughput, rates, standing == Standing::Lower),
            },
        }

        // The longest stall of a round grows with its length.
        let comparable = case.threads > 1 && old.duration_ns == case.duration_ns;
        let both = before.figures().zip(now.figures()).filter(|_| comparable);
        if let Some((old, new)) = both.and_then(|(old, new)| delays(old, new)) {
            // Delays have long tails, so no round may overlap the other run's.
            match shift(old, new, DELAY_DRIFT) {
                Standing::Higher if new.range().0 > old.range().1 => {
                    record(Quantity::Delay, [Some(old), Some(new)], true)
                }
                Standing::Lower if new.range().1 < old.range().0 => {
                    record(Quantity::Delay, [Some(old), Some(new)], false)
                }
                _ => {}
            }
        }
    }
}

fn load(case: &Case) -> (String, usize, u64, u64) {
    (case.name(), case.threads, case.inside_ns, case.outside_ns)
}

/// The closest thing to a delay that both have.
fn delays<'a>(old: &'a Figures, new: &'a Figures) -> Option<(&'a Estimate, &'a Estimate)> {
    match old.roles.is_empty() || new.roles.is_empty() {
        true => old.longest_wait().zip(new.longest_wait()),
        false => old.delay().zip(new.delay()),
    }
}

fn shift(old: &Estimate, new: &Estimate, drift: f64) -> Standing {
    let is_small = new.median < old.median * drift && old.median < new.median * drift;
    match Standing::of(new, old) {
        Standing::Higher | Standing::Lower if is_small => Standing::Tie,
        standing => standing,
    }
}

fn other_machine(old: &Machine, new: &Machine) -> Option<String> {
    let traits = |machine: &Machine| {
        let known = |text: &Option<String>| text.as_deref().unwrap_or("unknown").to_owned();
        [
            ("processor", known(&machine.cpu_model)),
            ("CPUs", machine.cpus.len().to_string()),
            ("system", format!("{} {}", machine.os, machine.arch)),
            ("kernel", known(&machine.kernel)),
        ]
    };
    let pairs = traits(old)
        .into_iter()
        .zip(traits(new))
        .filter(|(old, new)| old != new);
    let differences: Vec<String> = pairs
        .map(|((what, old), (_, new))| format!("{what} {old}, now {new}"))
        .collect();
    (!differences.is_empty()).then(|| {
        format!(
            "The baseline is from a different machine: {}.",
            differences.join("; ")
        )
    })
}
