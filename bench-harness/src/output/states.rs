//! Near and far cores: which a case ran on, and its figures on each.

use super::comparison::marked_ratio;
use super::document::{Document, Table};
use super::setting::short_title;
use super::units::{ABSENT, or_absent, rate, time};
use crate::judge::figures::Figures;
use crate::judge::report::{Case, Report};
use crate::judge::states::State;
use crate::judge::stats::Estimate;

/// The time to move a line, as `30ns`, or `30ns/130ns` if it changed.
pub(super) fn line_times(case: &Case) -> Option<String> {
    let times: Vec<String> = nearest_first(case)
        .iter()
        .map(|state| time(state.0))
        .collect();
    (!times.is_empty()).then(|| times.join("/"))
}

/// Says which state `case` ran in, and if in several, takes their rounds apart.
pub(super) fn add_states(document: &mut Document, case: &Case) {
    let Some(times) = line_times(case) else {
        return;
    };
    let states = nearest_first(case);
    if states.len() == 1 {
        return document.paragraph(format!("A cache line moved between CPUs in {times}."));
    }
    document.paragraph(format!(
        "The CPUs were both near and far: a cache line moved in {times}. The figures above \
         merge those rounds, and these take them apart."
    ));

    let mut header = vec!["lock".to_owned()];
    for state in &states {
        let title = format!("at {}\nrounds", time(state.0));
        header.extend([title, "ops/s".to_owned(), "ratio".to_owned()]);
    }
    let mut table = Table::new(&header, 1..header.len());
    for (position, result) in case.results.iter().enumerate() {
        let mut row = vec![result.lock.clone()];
        for state in &states {
            let rates = |figures: Option<&Figures>| Estimate::new(state.rates(figures?));
            let (own, first) = (rates(result.figures()), rates(case.results[0].figures()));
            let first = if position == 0 { &own } else { &first };
            let both = own.as_ref().zip(first.as_ref());
            row.extend([
                own.as_ref().map_or(0, |own| own.rounds.len()).to_string(),
                or_absent(own.as_ref().map(|own| own.median), rate),
                both.map_or_else(
                    || ABSENT.to_owned(),
                    |(own, first)| marked_ratio(own, first),
                ),
            ]);
        }
        table.push(row);
    }
    document.table(table);
}

/// For a run of `--targets`, which shows no case otherwise: those with whole rounds
/// in more than one state.
pub(super) fn add_mixed_cases(document: &mut Document, report: &Report) {
    for case in &report.cases {
        let has_rounds = |state: &&State| case.measured().any(|(_, f)| !state.rates(f).is_empty());
        if State::all_in(case).iter().filter(has_rounds).count() > 1 {
            document.heading(short_title(&case.name(), case.threads));
            add_states(document, case);
        }
    }
}

fn nearest_first(case: &Case) -> Vec<State> {
    let mut states = State::all_in(case);
    states.sort_by(|a, b| a.0.total_cmp(&b.0));
    states
}
