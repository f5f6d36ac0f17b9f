//! The HTML report: one file, with no script and nothing to fetch.

use super::changes::add_changes;
use super::comparison::{LEGEND, add_case};
use super::document::{Document, Table, escape_html};
use super::grid::{add_glance, grids};
use super::plots::{self, Palette};
use super::ratios::ratios;
use super::scorecard::{add_scores, total};
use super::setting::{setting, title};
use super::units::{ABSENT, counted};
use super::verdict::{Podium, add_faults, add_verdict, offences, podiums};
use crate::distinct::without_repeats;
use crate::judge::changes::Changes;
use crate::judge::figures::Figures;
use crate::judge::report::{Case, Report};
use crate::judge::stats::Estimate;

const KEY: &str = "For each workload, the case in which the locks differ most. Up and left is \
    better. Whiskers span the rounds. A hollow dot is a lock that is not ranked. = marks a tie, \
    and ? rounds too noisy to tell. A winner is in bold only where it is clear.";

pub(crate) fn page(report: &Report, changes: Option<&Changes>) -> String {
    let page = Page {
        report,
        palette: Palette::new(report),
    };
    let names = without_repeats(report.cases.iter().map(|case| &case.workload), |a, b| {
        a == b
    });
    let cases_of = |name: &String| {
        report
            .cases
            .iter()
            .filter(|case| case.workload == *name)
            .collect()
    };
    let workloads: Vec<Vec<&Case>> = names.into_iter().map(cases_of).collect();

    let verdict = match report.targets.is_empty() {
        true => page.verdict(&workloads),
        false => page.scores(),
    };
    let changes = page.html(|document| {
        changes
            .into_iter()
            .for_each(|changes| add_changes(document, changes))
    });
    let notes = page.html(|document| {
        report
            .notes
            .iter()
            .for_each(|note| document.paragraph(note))
    });
    let legend = page.html(|document| {
        document.paragraph(LEGEND);
        if !report.command.is_empty() {
            let version = report.version.as_deref().unwrap_or(ABSENT);
            document.paragraph(format!(
                "Version {version}, run as: {}",
                report.command.join(" ")
            ));
        }
    });
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>Lock comparison</title>\n<style>\n{style}</style>\n</head>\n<body>\n\
         <h1>Lock comparison</h1>\n<p class=\"faint\">{setting}</p>\n{notes}\
         <h2 id=\"verdict\">Verdict</h2>\n{faults}{verdict}{changes}\
         <h2>Details</h2>\n{details}<div class=\"faint\">\n{legend}</div>\n</body>\n</html>\n",
        style = include_str!("page.css"),
        notes = wrap("div class=\"faint\"", &notes),
        setting = escape_html(&setting(report)),
        faults = wrap(
            "div class=\"faults\"",
            &page.html(|document| add_faults(document, report))
        ),
        details = workloads
            .iter()
            .map(|cases| page.details(cases))
            .collect::<String>(),
    )
}

struct Page<'a> {
    report: &'a Report,
    palette: Palette<'a>,
}

impl Page<'_> {
    fn verdict(&self, workloads: &[Vec<&Case>]) -> String {
        let featured = workloads.iter().filter_map(|cases| {
            cases
                .iter()
                .max_by(|a, b| contrast(a).total_cmp(&contrast(b)))
        });
        let cards: String = featured.map(|case| self.card(case)).collect();
        let every_case = self.html(|document| add_verdict(document, self.report));
        let glance = self.html(|document| add_glance(document, self.report, usize::MAX));
        wrap("div class=\"glance\"", &glance)
            + &format!("<p class=\"faint\">{KEY}</p>\n")
            + &wrap("div class=\"cards\"", &cards)
            + &folded("The verdict of every case", &every_case)
    }

    fn card(&self, case: &Case) -> String {
        let [fastest, promptest] = podiums(self.report, case);
        let mut podiums = self.podium("Fastest, ops/s", fastest);
        if case.threads > 1 {
            podiums += &self.podium("Least delay", promptest);
        }
        let plot = plots::trade_off(case, &self.palette)
            .or_else(|| plots::throughput(case, &self.palette));
        let offences = self.html(|document| {
            offences(case)
                .into_iter()
                .for_each(|(_, sentence)| document.paragraph(sentence))
        });
        let heading = wrap("h3", &escape_html(&title(case)));
        wrap(
            "section",
            &[
                heading,
                wrap("div class=\"podiums\"", &podiums),
                plot.unwrap_or_default(),
                wrap("div", &offences),
            ]
            .concat(),
        )
    }

    fn podium(&self, title: &str, podium: Podium) -> String {
        let mut table = Table::new(&[title, ""], [1]);
        podium
            .lines
            .into_iter()
            .for_each(|line| table.push(line.into()));
        let tag = if podium.is_clear {
            "div class=\"clear\""
        } else {
            "div"
        };
        wrap(tag, &self.html(|document| document.table(table)))
    }

    fn scores(&self) -> String {
        let scores = &self.report.targets;
        let chart = ratios(self.report).unwrap_or_default();
        let tables = self.html(|document| add_scores(document, self.report));
        wrap("h3", &total(scores)) + &chart + &folded("Every target", &tables)
    }

    /// The tables and charts of one workload.
    fn details(&self, cases: &[&Case]) -> String {
        let mut body = String::new();
        if cases.len() > 1 {
            body += &self.html(|document| {
                document.heading("Ratios, case by case");
                grids(cases, usize::MAX)
                    .into_iter()
                    .for_each(|grid| document.table(grid));
            });
        }
        for case in cases {
            body += &self.html(|document| add_case(document, self.report, case));
            let charts = [plots::throughput, plots::trade_off, plots::shares];
            let charts: String = charts
                .iter()
                .filter_map(|chart| chart(case, &self.palette))
                .collect();
            body += &wrap("div class=\"charts\"", &charts);
        }
        folded(
            &format!("{} ({})", cases[0].workload, counted(cases.len(), "case")),
            &body,
        )
    }

    /// What `add` lays out, with each lock's colour in front of its name.
    fn html(&self, add: impl FnOnce(&mut Document)) -> String {
        let mut document = Document::default();
        add(&mut document);
        document.to_html(&|cell| {
            let marked = || self.palette.of(cell.strip_prefix(['=', '?'])?.trim_start());
            let colour = self.palette.of(cell).or_else(marked);
            colour.map_or_else(String::new, |colour| {
                format!("<i style=\"background:{colour}\"></i>")
            })
        })
    }
}

/// How far apart the locks are, in throughput and delay together.
fn contrast(case: &Case) -> f64 {
    let span = |pick: fn(&Figures) -> Option<&Estimate>| {
        let medians = || {
            case.measured()
                .filter_map(|(_, figures)| Some(pick(figures)?.median.max(1.0)))
        };
        medians().fold(1.0, f64::max) / medians().reduce(f64::min).unwrap_or(1.0)
    };
    match case.threads {
        1 => 1.0 - span(|figures| Some(&figures.throughput)).recip(),
        _ => span(|figures| Some(&figures.throughput)) * span(Figures::delay),
    }
}

fn folded(summary: &str, body: &str) -> String {
    wrap("details", &(wrap("summary", &escape_html(summary)) + body))
}

/// Puts `body` between the tag `opening` and its end, unless it is empty.
fn wrap(opening: &str, body: &str) -> String {
    match (body, opening.split(' ').next()) {
        ("", _) | (_, None) => String::new(),
        (_, Some(name)) => format!("<{opening}>{body}</{name}>\n"),
    }
}
