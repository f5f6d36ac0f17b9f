//! The best locks of each case with the figures that rank them, and the locks
//! that are not ranked.

use super::document::{Document, Table};
use super::setting::short_title;
use super::units::{ABSENT, or_absent, rate, time};
use crate::distinct::without_repeats;
use crate::judge::figures::Figures;
use crate::judge::report::{Case, Offence, Report};
use crate::judge::standing::Standing;
use crate::judge::stats::Estimate;
use crate::judge::verdict::out_of_the_running;

/// Beyond this many, ties are counted and not listed.
const LISTED: usize = 3;

pub(super) struct Podium {
    /// A lock and its figure, best first.
    pub(super) lines: Vec<[String; 2]>,
    /// Whether there is a leader, and no lock too noisy to be told from it.
    pub(super) is_clear: bool,
}

pub(super) fn add_verdict(document: &mut Document, report: &Report) {
    let header = [
        "workload, threads",
        "fastest",
        "ops/s",
        "least delay",
        "delay",
    ];
    let mut table = Table::new(&header, [2, 4]);
    for case in &report.cases {
        let podiums = podiums(report, case);
        for line in 0..podiums[0].lines.len().max(podiums[1].lines.len()) {
            let mut row = match line {
                0 => vec![format!("{}, {}", case.name(), case.threads)],
                _ => vec![String::new()],
            };
            row.extend(
                podiums
                    .iter()
                    .flat_map(|podium| podium.lines.get(line).cloned().unwrap_or_default()),
            );
            table.push(row);
        }
    }
    document.heading("Best for throughput and for delay (= a tie, ? too noisy to tell)");
    document.table(table);

    if report.cases.iter().any(|case| !case.barred.is_empty()) {
        document.heading("Not ranked, for how they treat a thread");
    }
    for case in &report.cases {
        let direct = offences(case)
            .into_iter()
            .filter(|&(offence, _)| offence != Offence::StallsElsewhere);
        for (_, sentence) in direct {
            document.paragraph(format!(
                "{}. {sentence}",
                short_title(&case.name(), case.threads)
            ));
        }
    }
    let bars = report.cases.iter().flat_map(|case| &case.barred);
    let everywhere = bars
        .filter(|bar| bar.offence == Offence::StallsElsewhere)
        .map(|bar| &*bar.lock);
    let everywhere = without_repeats(everywhere, |a, b| a == b);
    if !everywhere.is_empty() {
        document.paragraph(format!(
            "Not ranked in any case, for stalling a thread that had a CPU to itself: {}.",
            everywhere.join(", "),
        ));
    }
}

/// One line for each distinct fault.
pub(super) fn add_faults(document: &mut Document, report: &Report) {
    if report.has_faults() {
        document.heading("Faults");
    }
    let results = report
        .cases
        .iter()
        .flat_map(|case| case.results.iter().map(move |result| (case, result)));
    let faults = results
        .filter(|(_, result)| result.figures().is_none())
        .map(|(case, result)| {
            let (status, reason) = result.outcome.status();
            match result.outcome.blames_workload() {
                true => (format!("Not measured, since {reason}"), case),
                false => (format!("{} {status}: {reason}", result.lock), case),
            }
        });
    let faults: Vec<_> = faults.collect();
    for (fault, case) in without_repeats(&faults, |a, b| a.0 == b.0) {
        let alike = faults.iter().filter(|other| other.0 == *fault);
        document.paragraph(
            match without_repeats(alike, |a, b| std::ptr::eq(a.1, b.1)).len() {
                1 => format!("{fault} ({}).", short_title(&case.name(), case.threads)),
                cases => format!("{fault} ({cases} cases)."),
            },
        );
    }
}

/// The leaders for throughput, and for delay.
pub(super) fn podiums(report: &Report, case: &Case) -> [Podium; 2] {
    let has = |test: fn(&Figures) -> bool| case.measured().any(|(_, figures)| test(figures));
    // A file from before visits were timed ranks by the longest wait.
    let promptest = if has(|figures| !figures.roles.is_empty()) {
        &case.best_delay
    } else {
        &case.best_waiting
    };
    let unit = if has(|figures| figures.guest().is_some()) {
        "p99 "
    } else {
        ""
    };
    [
        podium(
            report,
            case,
            &case.best_throughput,
            |figures| Some(&figures.throughput),
            &rate,
        ),
        podium(report, case, promptest, Figures::delay, &|nanos| {
            unit.to_owned() + &time(nanos)
        }),
    ]
}

fn podium(
    report: &Report,
    case: &Case,
    leaders: &[String],
    pick: fn(&Figures) -> Option<&Estimate>,
    show: &dyn Fn(f64) -> String,
) -> Podium {
    let estimate = |lock: &str| pick(case.figures(lock)?);
    let Some(best) = leaders.first().and_then(|lock| estimate(lock)) else {
        return Podium {
            lines: vec![[ABSENT.to_owned(), String::new()]],
            is_clear: false,
        };
    };
    let out = out_of_the_running(&report.cases);
    let ranked = |lock: &&str| {
        *lock != leaders[0]
            && !out.contains(*lock)
            && case.barred.iter().all(|bar| bar.lock != *lock)
    };
    let stands = |lock: &&str, standing| {
        estimate(lock).is_some_and(|own| Standing::of(own, best) == standing)
    };
    let line = |mark: &str, lock: &str| {
        [
            format!("{mark}{lock}"),
            or_absent(estimate(lock).map(|own| own.median), show),
        ]
    };

    let mut lines = vec![line("", &leaders[0])];
    let (mut counts, mut is_clear) = (Vec::new(), true);
    for (mark, standing) in [("= ", Standing::Tie), ("? ", Standing::Unclear)] {
        let rivals = case.measured().map(|(lock, _)| lock).filter(ranked);
        let mut rivals: Vec<&str> = rivals.filter(|lock| stands(lock, standing)).collect();
        is_clear &= standing == Standing::Tie || rivals.is_empty();
        let distance =
            |lock: &str| estimate(lock).map_or(0.0, |own| (own.median - best.median).abs());
        rivals.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
        let listed = rivals.len().min(LISTED - lines.len());
        lines.extend(rivals.drain(..listed).map(|lock| line(mark, lock)));
        if !rivals.is_empty() {
            counts.push(format!("{mark}{} more", rivals.len()));
        }
    }
    if !counts.is_empty() {
        lines.push([counts.join(", "), String::new()]);
    }
    Podium { lines, is_clear }
}

/// A sentence for each kind of offence in `case`.
pub(super) fn offences(case: &Case) -> Vec<(Offence, String)> {
    let kinds = without_repeats(case.barred.iter().map(|bar| bar.offence), |a, b| a == b);
    kinds
        .into_iter()
        .map(|offence| (offence, accuse(case, offence)))
        .collect()
}

fn accuse(case: &Case, offence: Offence) -> String {
    let timed =
        |estimate: Option<&Estimate>| or_absent(estimate.map(|estimate| estimate.median), time);
    let evidence = |lock: &str| match (offence, case.figures(lock)) {
        (Offence::DelaysGuest, Some(f)) => {
            format!("{lock} {}/{}", timed(f.guest_p50()), timed(f.guest_p99()))
        }
        (Offence::Stalls, Some(f)) => format!("{lock} {}", timed(f.stall())),
        (Offence::Starves, Some(f)) => format!("{lock} {:.2}", f.fairness.least_over_most),
        _ => lock.to_owned(),
    };
    let best = |pick: fn(&Figures) -> Option<&Estimate>| {
        let medians = case
            .measured()
            .filter(|&(lock, _)| case.barred.iter().all(|bar| bar.lock != lock))
            .filter_map(|(lock, figures)| Some((lock, pick(figures)?.median)));
        let best = medians.min_by(|a, b| a.1.total_cmp(&b.1));
        best.map_or_else(String::new, |(lock, _)| {
            format!(", against {}", evidence(lock))
        })
    };
    let culprits = case.barred.iter().filter(|bar| bar.offence == offence);
    let culprits = culprits
        .map(|bar| evidence(&bar.lock))
        .collect::<Vec<_>>()
        .join(", ");
    match offence {
        Offence::DelaysGuest => {
            let guest = case.measured().find_map(|(_, figures)| figures.guest());
            let role = guest.map_or("lone", |guest| guest.role.name());
            format!(
                "The {role} thread is held up (p50/p99): {culprits}{}.",
                best(Figures::guest_p99)
            )
        }
        Offence::Stalls => format!("A thread stalls: {culprits}{}.", best(Figures::stall)),
        Offence::Starves => format!("A thread starves (least served over most): {culprits}."),
        Offence::StallsElsewhere => format!("A thread stalls in another case: {culprits}."),
    }
}
