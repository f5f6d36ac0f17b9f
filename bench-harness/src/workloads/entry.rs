//! A registered workload, and how it is run unless the user says otherwise.

use std::sync::Arc;
use std::time::Duration;

use crate::measure::load::Sleepers;
use crate::measure::program::{Factory, Program};
use crate::measure::rig::Ability;

/// Turns the label of a sweep's point into that point, or says what was expected.
pub(super) type Parser = fn(&str) -> Result<Point, &'static str>;

/// What the list says about a workload of the user's.
pub(super) const CUSTOM: &str = "custom workload";

pub(crate) struct WorkloadEntry {
    pub(crate) name: String,
    pub(crate) about: &'static str,
    /// What a sweep varies, and how to read a value of it.
    pub(crate) sweep: Option<(&'static str, Parser)>,
    /// The points that run when none is named.
    pub(crate) points: Vec<Point>,
    pub(crate) threads: Threads,
    pub(crate) min_threads: usize,
    pub(crate) bystanders: Bystanders,
    pub(crate) inside: Duration,
    pub(crate) outside: Duration,
    /// The least that a round lasts.
    pub(crate) duration: Duration,
    /// The built-in locks that run when none are named, baseline first.
    pub(crate) shortlist: &'static [&'static str],
    pub(crate) suits: Suits,
    pub(crate) in_default_run: bool,
}

#[derive(Clone)]
pub(crate) struct Point {
    /// One spelling for each point, whichever the user typed.
    pub(crate) label: Option<String>,
    /// Whether the point is kept when the sweep is cut short.
    pub(crate) headline: bool,
    pub(crate) program: Factory,
    pub(crate) needs: Option<Ability>,
    /// Work inside and outside, in place of the workload's.
    pub(crate) work: Option<(Duration, Duration)>,
    pub(crate) sleepers: Option<Sleepers>,
}

/// Where there are further threads, which only compute.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Bystanders {
    Nowhere,
    OnEachCpu,
    /// One shares the CPU of thread 0, which the other threads keep off.
    #[cfg_attr(not(target_os = "linux"), expect(dead_code))]
    BesideTheFirst,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Threads {
    /// One, whatever the user asks for.
    Single,
    Fixed(usize),
    /// From one up to the number of CPUs.
    UpToCpus,
    /// Several for each CPU.
    BeyondCpus,
    /// One for each CPU, and then four.
    AroundCpus,
}

/// The kind of lock that a workload is meant for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Suits {
    Mutexes,
    RwLocks,
    Both,
}

impl WorkloadEntry {
    pub(crate) fn is_custom(&self) -> bool {
        self.about == CUSTOM
    }

    /// The labels of a sweep's usual points. Empty if this is no sweep.
    pub(crate) fn labels(&self) -> Vec<&str> {
        let labels = self.points.iter().map(|point| point.label.as_deref());
        labels.flatten().collect()
    }

    pub(super) fn new(name: &str, about: &'static str, shortlist: &'static [&'static str]) -> Self {
        Self {
            name: name.trim().to_owned(),
            about,
            sweep: None,
            points: Vec::new(),
            threads: Threads::Fixed(2),
            min_threads: 1,
            bystanders: Bystanders::Nowhere,
            inside: Duration::ZERO,
            outside: Duration::ZERO,
            duration: Duration::from_millis(50),
            shortlist,
            suits: Suits::Mutexes,
            in_default_run: false,
        }
    }

    pub(super) fn program<P: Program + 'static>(
        self,
        create: impl Fn(usize) -> P + Send + Sync + 'static,
    ) -> Self {
        Self {
            points: vec![Point::new(create)],
            ..self
        }
    }

    pub(super) fn sweep(self, parameter: &'static str, labels: &[&str], parse: Parser) -> Self {
        let point = |label: &&str| parse(label).expect("the usual points are valid");
        Self {
            sweep: Some((parameter, parse)),
            points: labels.iter().map(point).collect(),
            ..self
        }
    }

    pub(super) fn headlines(mut self, labels: &[&str]) -> Self {
        for point in &mut self.points {
            point.headline = labels
                .iter()
                .any(|&label| point.label.as_deref() == Some(label));
        }
        self
    }

    pub(super) fn threads(self, threads: Threads) -> Self {
        Self { threads, ..self }
    }

    pub(super) fn never_alone(self) -> Self {
        Self {
            min_threads: 2,
            ..self
        }
    }

    pub(super) fn bystanders(self, bystanders: Bystanders) -> Self {
        Self { bystanders, ..self }
    }

    pub(super) fn work(self, inside: Duration, outside: Duration) -> Self {
        Self {
            inside,
            outside,
            ..self
        }
    }

    pub(super) fn lasting(self, duration: Duration) -> Self {
        Self { duration, ..self }
    }

    pub(super) fn suits(self, suits: Suits) -> Self {
        Self { suits, ..self }
    }

    pub(super) fn by_default(self) -> Self {
        Self {
            in_default_run: true,
            ..self
        }
    }
}

impl Point {
    pub(super) fn new<P: Program + 'static>(
        create: impl Fn(usize) -> P + Send + Sync + 'static,
    ) -> Self {
        Self {
            label: None,
            headline: true,
            program: Arc::new(move |threads| Arc::new(create(threads))),
            needs: None,
            work: None,
            sleepers: None,
        }
    }

    pub(super) fn called(self, label: impl ToString) -> Self {
        Self {
            label: Some(label.to_string()),
            ..self
        }
    }

    pub(super) fn needing(self, ability: Ability) -> Self {
        Self {
            needs: Some(ability),
            ..self
        }
    }

    /// Waiters that spin would take hours over this, so a lock must show that it
    /// sleeps by having a condition variable.
    pub(super) fn beside(self, sleepers: Sleepers) -> Self {
        Self {
            sleepers: Some(sleepers).filter(|sleepers| sleepers.count() > 0),
            ..self.needing(Ability::Condvar).called(sleepers.count())
        }
    }

    pub(super) fn working(self, inside: Duration, outside: Duration) -> Self {
        Self {
            work: Some((inside, outside)),
            ..self
        }
    }
}
