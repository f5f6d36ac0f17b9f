//! Every lock and workload that a request may name.

use super::names;
use crate::distinct::without_repeats;
use crate::error::Error;
use crate::locks::{self, LockEntry};
use crate::measure::lock::NoLock;
use crate::workloads::{self, Point, Suits, WorkloadEntry};

/// Built-in names that the first release did not have. A program may already use
/// one for an addition of its own, which then takes its place.
#[rustfmt::skip]
const YIELDING: [&str; 10] = [
    "bounded", "bounded-rw", "parking_lot-0.12", "parking_lot-0.12-rw",
    "busy-timed", "sleeping", "herd", "blocked", "nice", "pool",
];

pub(crate) struct Registry {
    pub(crate) locks: Vec<LockEntry>,
    pub(crate) workloads: Vec<WorkloadEntry>,
}

/// A workload at one of its points.
#[derive(Clone)]
pub(crate) struct Choice<'a> {
    pub(crate) workload: &'a WorkloadEntry,
    pub(crate) point: Point,
}

impl Registry {
    pub(crate) fn built_in() -> Self {
        Self {
            locks: locks::built_in(),
            workloads: workloads::built_in(),
        }
    }

    pub(crate) fn add_lock(&mut self, lock: LockEntry) {
        self.locks
            .retain(|old| old.check.is_some() || !yields(&old.name, &lock.name));
        self.locks.push(lock);
    }

    pub(crate) fn add_workload(&mut self, workload: WorkloadEntry) {
        self.workloads
            .retain(|old| old.is_custom() || !yields(&old.name, &workload.name));
        self.workloads.push(workload);
    }

    /// Refuses registered names that a request could not use.
    pub(crate) fn validate(&self) -> Result<(), Error> {
        names::check("lock", &[vec![NoLock::NAME], self.lock_names()].concat())?;
        names::check("workload", &self.workload_names())
    }

    /// Looks up a lock by its exact name.
    pub(crate) fn find_lock(&self, name: &str) -> Option<&LockEntry> {
        self.locks.iter().find(|lock| lock.name == name)
    }

    pub(crate) fn named_locks(&self, wanted: &[String]) -> Result<Vec<&LockEntry>, Error> {
        let mut locks = Vec::new();
        for name in wanted {
            let positions = names::find("lock", name, &self.lock_names())?;
            locks.extend(positions.into_iter().map(|position| &self.locks[position]));
        }
        Ok(without_repeats(locks, |a, b| a.name == b.name))
    }

    /// The points that `text` names: one, a workload's usual ones, or all.
    pub(crate) fn choose(&self, text: &str) -> Result<Vec<Choice<'_>>, Error> {
        let known = self.workload_names();
        let is_name = known.iter().any(|name| names::same(name, text));
        let (name, label) = match text.split_once(':') {
            Some((name, label)) if !is_name => (name, Some(label)),
            _ => (text, None),
        };
        let mut choices = Vec::new();
        for position in names::find("workload", name, &known)? {
            let workload = &self.workloads[position];
            match label {
                Some(label) => choices.push(Choice::at(workload, label)?),
                None => choices.extend(Choice::usual(workload)),
            }
        }
        Ok(choices)
    }

    fn lock_names(&self) -> Vec<&str> {
        self.locks.iter().map(|lock| &*lock.name).collect()
    }

    fn workload_names(&self) -> Vec<&str> {
        self.workloads.iter().map(|entry| &*entry.name).collect()
    }
}

fn yields(built_in: &str, added: &str) -> bool {
    YIELDING.contains(&built_in) && names::same(built_in, added)
}

impl<'a> Choice<'a> {
    pub(crate) fn usual(workload: &'a WorkloadEntry) -> impl Iterator<Item = Self> {
        let points = workload.points.iter().cloned();
        points.map(move |point| Self { workload, point })
    }

    fn at(workload: &'a WorkloadEntry, label: &str) -> Result<Self, Error> {
        let name = &workload.name;
        let Some((_, parse)) = workload.sweep else {
            return Err(Error::new(format!(
                "workload '{name}' is not a sweep, so has no point '{label}'"
            )));
        };
        let point = parse(&label.trim().to_lowercase()).map_err(|expected| {
            let usual = workload.labels().join(", ");
            Error::new(format!(
                "workload '{name}' has no point '{label}'; it takes {expected}, such as {usual}"
            ))
        })?;
        Ok(Self { workload, point })
    }

    /// As `--workloads` takes it.
    pub(crate) fn name(&self) -> String {
        match &self.point.label {
            Some(label) => format!("{}:{label}", self.workload.name),
            None => self.workload.name.clone(),
        }
    }

    /// Whether `lock` is able to run the load at all.
    pub(crate) fn admits(&self, lock: &LockEntry) -> bool {
        self.point
            .needs
            .is_none_or(|ability| lock.maker.has(ability))
    }

    /// Whether the load is meant for such a lock.
    pub(crate) fn suits(&self, lock: &LockEntry) -> bool {
        match self.workload.suits {
            Suits::Mutexes => !lock.reader_writer,
            Suits::RwLocks => lock.reader_writer,
            Suits::Both => true,
        }
    }
}
