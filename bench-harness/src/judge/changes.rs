//! What has changed since a saved run.

use serde::Serialize;

use super::figures::Figures;
use super::like_for_like::{Side, comparable};
use super::report::{Case, LockResult, Report};
use super::standing::{MIN_ROUNDS, Standing};
use super::states::State;
use super::stats::{Estimate, ratio};
use super::verdict::HICCUP;
use crate::locks::CONTROLS;
use crate::machine::Machine;

/// Two runs differ by more than the rounds of one, so a change must also be by at
/// least these factors. Between runs of the same code, a ratio to the control moved
/// by about 1.06 for one thread, and by up to 1.35 for several.
const DRIFT_ALONE: f64 = 1.1;
const DRIFT_CONTENDED: f64 = 1.0 / 0.85;
const MAX_DRIFT: f64 = 1.5;
/// The contended cases that drift most are those whose rounds scatter, by about this
/// many times their spread.
const DRIFT_PER_SPREAD: f64 = 4.0;
/// A case that comes within this factor of failing is measured again too.
const NEAR_MISS: f64 = 1.08;
const DELAY_DRIFT: f64 = 2.0;

const NO_CONTROL: &str = "The two runs have no control lock in common, so only a large change \
    can be told from the machine's. Save the baseline again.";
const NO_STATE: &str = "The baseline does not say whether its cores were near or far, which can \
    move a contended ratio. Save it again.";

#[derive(Default, Serialize)]
pub(crate) struct Changes {
    /// Reasons to distrust the comparison.
    pub(crate) warnings: Vec<String>,
    /// How many results, each of one lock in one case, both runs have.
    pub(crate) compared: usize,
    /// How many of those were too noisy to compare for throughput.
    pub(crate) unclear: usize,
    /// How many ran on near cores in one run and on far ones in the other.
    pub(crate) unlike: usize,
    /// How many only the baseline has.
    pub(crate) missing: usize,
    pub(crate) found: Vec<Change>,
    /// Whether anything looks worse, however noisily.
    #[serde(skip)]
    suspicious: bool,
}

#[derive(Clone, Serialize)]
pub(crate) struct Change {
    pub(crate) workload: String,
    pub(crate) threads: usize,
    pub(crate) lock: String,
    pub(crate) measure: Quantity,
    /// Absent where the lock had a fault.
    pub(crate) before: Option<f64>,
    pub(crate) now: Option<f64>,
    /// The lock whose own change is taken out of `relative`.
    pub(crate) control: Option<String>,
    /// The factor that was judged.
    pub(crate) relative: Option<f64>,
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
            changes.add(old, report.cases.iter().find(|new| load(new) == load(old)));
        }
        changes
    }

    /// Whether `case` should be measured again before it is judged.
    pub(crate) fn has_doubts(baseline: &Report, case: &Case) -> bool {
        let mut changes = Self::default();
        let same = baseline.cases.iter().filter(|old| load(old) == load(case));
        same.for_each(|old| changes.add(old, Some(case)));
        changes.suspicious || changes.unlike > 0
    }

    pub(crate) fn has_regression(&self) -> bool {
        self.found.iter().any(|change| change.worse)
    }

    fn add(&mut self, old: &Case, new: Option<&Case>) {
        for before in &old.results {
            match new.and_then(|new| Some((new, &new.results[new.position(&before.lock)?]))) {
                Some((new, now)) => self.compare([old, new], [before, now]),
                None => self.missing += 1,
            }
        }
    }

    fn compare(&mut self, cases: [&Case; 2], results: [&LockResult; 2]) {
        self.compared += 1;
        let ([old, new], lock) = (cases, &*results[1].lock);
        let figures = results.map(LockResult::figures);
        let [before, now] = figures.map(|figures| Some(figures?.throughput.median));
        let mut change = Change {
            workload: new.name(),
            threads: new.threads,
            lock: lock.to_owned(),
            measure: Quantity::Throughput,
            before,
            now,
            control: None,
            relative: None,
            worse: now.is_none(),
        };
        let own = match figures {
            [None, None] => return,
            [Some(before), Some(now)] => [before, now],
            _ => return self.found.push(change),
        };

        // What happens to a control is the machine's doing, unless nothing else ran.
        let is_control = |lock: &str| CONTROLS.contains(&lock);
        if is_control(lock) && !new.measured().all(|(lock, _)| is_control(lock)) {
            return;
        }
        let in_both = |control: &&str| cases.iter().all(|case| case.figures(control).is_some());
        let control = CONTROLS
            .into_iter()
            .find(in_both)
            .filter(|&control| control != lock);
        change.control = control.map(str::to_owned);
        if control.is_none() && !is_control(lock) {
            self.warn(NO_CONTROL);
        }
        if new.threads > 1 && State::all_in(old).is_empty() && !State::all_in(new).is_empty() {
            self.warn(NO_STATE);
        }

        let sides = [0, 1].map(|run| Side {
            case: cases[run],
            own: own[run],
            control: control.and_then(|control| cases[run].figures(control)),
        });
        let Some(rates) = comparable(sides) else {
            self.unlike += 1;
            return;
        };
        self.compare_rates(&rates, sides, change.clone());
        // The longest stall of a round grows with its length.
        if new.threads > 1 && old.duration_ns == new.duration_ns {
            self.compare_delays(sides, change);
        }
    }

    fn compare_rates(&mut self, [old, new]: &[Estimate; 2], sides: [Side<'_>; 2], change: Change) {
        let drift = match (change.threads > 1, change.control.is_some()) {
            (false, true) => DRIFT_ALONE,
            (false, false) => DRIFT_CONTENDED,
            (true, true) => {
                let scatter = DRIFT_PER_SPREAD * old.spread().max(new.spread());
                (DRIFT_ALONE + scatter).clamp(DRIFT_CONTENDED, MAX_DRIFT)
            }
            (true, false) => MAX_DRIFT,
        };
        self.suspicious |= old.median > DRIFT_ALONE.max(drift / NEAR_MISS) * new.median;
        // One disturbed round of the control must not hide what the lock's own show.
        let alone = comparable(sides.map(|side| Side {
            control: None,
            ..side
        }));
        let standing = match (
            shift(old, new, drift),
            alone.map(|[old, new]| shift(&old, &new, drift)),
        ) {
            (Standing::Unclear, Some(Standing::Lower)) if old.median > drift * new.median => {
                Standing::Lower
            }
            (Standing::Unclear, Some(Standing::Higher)) if new.median > drift * old.median => {
                Standing::Higher
            }
            (standing, _) => standing,
        };
        match standing {
            Standing::Tie => {}
            Standing::Unclear => self.unclear += 1,
            standing => self.found.push(Change {
                relative: ratio(new.median, old.median),
                worse: standing == Standing::Lower,
                ..change
            }),
        }
    }

    fn compare_delays(&mut self, [before, now]: [Side<'_>; 2], change: Change) {
        let Some((old, new)) = delays(before.own, now.own) else {
            return;
        };
        // A machine that delays the control too excuses as much, and accuses of nothing.
        let controls = before.control.zip(now.control);
        let controls = controls.and_then(|(old, new)| delays(old, new));
        let excuse = controls.and_then(|(old, new)| ratio(new.median, old.median));
        let excuse = excuse.unwrap_or(1.0).max(1.0);
        // One interrupt sets a round's longest stall, but not a guest's percentile.
        let floor = if now.own.guest().is_some() {
            0.0
        } else {
            HICCUP
        };

        // Delays have long tails, so no round may overlap the other run's.
        let worse = match shift(old, new, DELAY_DRIFT * excuse) {
            Standing::Higher if new.range().0 > old.range().1.max(floor) => true,
            Standing::Lower if new.range().1 < old.range().0 => false,
            _ => return,
        };
        self.suspicious |= worse;
        self.found.push(Change {
            measure: Quantity::Delay,
            before: Some(old.median),
            now: Some(new.median),
            relative: ratio(new.median, old.median * excuse),
            worse,
            ..change
        });
    }

    fn warn(&mut self, warning: &str) {
        if !self.warnings.iter().any(|known| known == warning) {
            self.warnings.push(warning.to_owned());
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
