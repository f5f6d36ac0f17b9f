//! Which lock to take for what, in a sentence or two.

use super::units::counted;
use super::verdict::podiums;
use crate::distinct::without_repeats;
use crate::judge::report::{Case, Report};

/// Beyond this many, a lock's loads are counted and not listed.
const LISTED: usize = 3;

/// A case, and the locks that are best in it.
type Win<'a> = (&'a Case, &'a [String]);

/// Names a lock only where no other is too noisy to be told from it.
pub(super) fn advice(report: &Report) -> String {
    let (mut fastest, mut promptest) = (Vec::new(), Vec::new());
    let contests = report
        .cases
        .iter()
        .filter(|case| case.measured().count() > 1);
    let mut open = 0;
    for case in contests {
        let [throughput, delay] = podiums(report, case);
        match throughput.is_clear {
            true => fastest.push((case, &case.best_throughput[..])),
            false => open += 1,
        }
        if delay.is_clear && case.is_about_delay() && !case.best_delay.is_empty() {
            promptest.push((case, &case.best_delay[..]));
        }
    }
    let sentences = [
        sentence("throughput", report, fastest),
        sentence("the least delay", report, promptest),
        match open {
            0 => None,
            1 => Some("One case has no clear winner for throughput.".to_owned()),
            _ => Some(format!("{open} cases have no clear winner for throughput.")),
        },
    ];
    sentences
        .into_iter()
        .flatten()
        .collect::<Vec<_>>()
        .join(" ")
}

/// Names few locks, by always taking the one that is best in most of the cases left.
fn sentence(aim: &str, report: &Report, mut wins: Vec<Win<'_>>) -> Option<String> {
    let mut clauses = Vec::new();
    loop {
        let count = |lock: &&String| wins.iter().filter(|win| win.1.contains(lock)).count();
        // Reversed, so that among equals the first is taken.
        let Some(lock) = wins.iter().flat_map(|win| win.1).rev().max_by_key(count) else {
            break;
        };
        let won = wins.extract_if(.., |win| win.1.contains(lock));
        let cases: Vec<&Case> = won.map(|win| win.0).collect();
        clauses.push(format!("{lock} for {}", loads(report, &cases)));
    }
    (!clauses.is_empty()).then(|| format!("For {aim}, take {}.", clauses.join("; ")))
}

/// Each case in the fewest words that tell it from those of `report` that are not meant.
fn loads(report: &Report, cases: &[&Case]) -> String {
    let is_meant = |case: &Case| cases.iter().any(|meant| std::ptr::eq(*meant, case));
    let name = |case: &&Case| {
        let others = || report.cases.iter().filter(|other| !is_meant(other));
        if others().all(|other| other.workload != case.workload) {
            case.workload.clone()
        } else if others().all(|other| other.name() != case.name()) {
            case.name()
        } else {
            format!("{} ({})", case.name(), counted(case.threads, "thread"))
        }
    };
    let mut names = without_repeats(cases.iter().map(name), |a, b| a == b);
    if names.len() > LISTED + 1 {
        let more = names.drain(LISTED..).count();
        names.push(format!("{more} more"));
    }
    match names.split_last() {
        Some((last, rest @ [_, ..])) => format!("{} and {last}", rest.join(", ")),
        _ => names.concat(),
    }
}
