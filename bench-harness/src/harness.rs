//! Adding locks and workloads to the built-in ones, and the ways to run them.

use std::ffi::OsString;
use std::fmt;
use std::process::ExitCode;
use std::sync::atomic::AtomicBool;

use indicatif::ProgressBar;
use lock_api::{RawMutex, RawRwLock};

use crate::command;
use crate::error::Error;
use crate::judge::report::Report;
use crate::measure::lock::Lock;
use crate::measure::workload::Workload;
use crate::request::candidate::Candidate;
use crate::request::options::Options;
use crate::request::plan::{Control, Planner, Sweeps};
use crate::request::registry::Registry;
use crate::run::Run;
use crate::workloads;

/// The built-in locks and workloads, and any that are added to them.
///
/// Additions join the default run, and an added lock is [checked](Candidate)
/// before it is timed. A name must have no comma, and must differ from all others
/// in more than letter case; running the harness reports one that does not. A few
/// built-in names, such as `bounded` and `pool`, give way to an addition instead.
#[must_use]
pub struct Harness {
    registry: Registry,
}

impl Harness {
    /// Creates a harness with the built-in locks and workloads.
    pub fn new() -> Self {
        Self {
            registry: Registry::built_in(),
        }
    }

    /// Adds a `lock_api` mutex.
    pub fn mutex<R: RawMutex + Send + Sync + 'static>(self, name: &str) -> Self {
        self.candidate(name, Candidate::mutex::<R>())
    }

    /// Adds a `lock_api` reader-writer lock.
    pub fn rwlock<R: RawRwLock + Send + Sync + 'static>(self, name: &str) -> Self {
        self.candidate(name, Candidate::rwlock::<R>())
    }

    /// Adds any other lock.
    pub fn lock<L: Lock>(self, name: &str) -> Self {
        self.candidate(name, Candidate::lock::<L>())
    }

    /// Adds a lock with more of its interface to be checked.
    ///
    /// ```
    /// # use parking_lot::RawRwLock as MyRawRwLock;
    /// use bench_harness::{Candidate, Harness};
    ///
    /// let mine = Candidate::rwlock::<MyRawRwLock>().timed().fair().upgradable();
    /// let harness = Harness::new().candidate("mine", mine);
    /// ```
    pub fn candidate<L: Lock>(mut self, name: &str, candidate: Candidate<L>) -> Self {
        self.registry.add_lock(candidate.into_entry(name));
        self
    }

    /// Adds a workload. `create` is called for each round, with the number of
    /// threads.
    pub fn workload<W: Workload>(
        mut self,
        name: &str,
        create: impl Fn(usize) -> W + Send + Sync + 'static,
    ) -> Self {
        self.registry.add_workload(workloads::custom(name, create));
        self
    }

    /// Measures what `options` ask for, and prints nothing. Unlike the command, it
    /// adds no control to the locks that are named.
    ///
    /// ```
    /// use bench_harness::{Harness, Options};
    ///
    /// let mut options = Options::default();
    /// options.locks = vec!["parking_lot".into(), "std".into()];
    /// options.workloads = vec!["uncontended".into()];
    /// options.rounds = Some(1);
    ///
    /// let report = Harness::new().run(&options)?;
    /// let figures = report.cases[0].figures("std").expect("std's mutex works");
    /// println!("{:.0} acquisitions a second", figures.throughput.median);
    /// # Ok::<(), bench_harness::Error>(())
    /// ```
    ///
    /// Threads that a lock never releases stay until the process ends.
    ///
    /// # Errors
    ///
    /// Fails before measuring if an option or a registered name is invalid, and
    /// later only if the system refuses to start a thread.
    pub fn run(&self, options: &Options) -> Result<Report, Error> {
        let planner = Planner::new(&self.registry, options)?;
        let plan = planner.comparison(Sweeps::Headlines, Control::Never)?;
        let (progress, interrupted) = (ProgressBar::hidden(), AtomicBool::new(false));
        let (report, ran) = Run::new(&planner, &progress, &interrupted).through(&plan);
        ran.map(|()| report)
    }

    /// Acts as the `bench-harness` command on this process's arguments.
    ///
    /// The exit code is 1 if a lock failed or stalled, 2 if the request could
    /// not be carried out, 3 for a regression under `--fail-on-regression`, 130
    /// after Ctrl-C, and 0 otherwise.
    #[must_use = "return the exit code from `main`"]
    pub fn main(&self) -> ExitCode {
        self.main_from(std::env::args_os())
    }

    /// Like [`main`](Self::main), with these arguments. The first is the name
    /// of the program.
    #[must_use = "return the exit code from `main`"]
    pub fn main_from(&self, args: impl IntoIterator<Item = impl Into<OsString>>) -> ExitCode {
        command::main(&self.registry, args.into_iter().map(Into::into).collect())
    }
}

impl Default for Harness {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Harness {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let locks: Vec<_> = self.registry.locks.iter().map(|lock| &lock.name).collect();
        let workloads: Vec<_> = self
            .registry
            .workloads
            .iter()
            .map(|entry| &entry.name)
            .collect();
        f.debug_struct("Harness")
            .field("locks", &locks)
            .field("workloads", &workloads)
            .finish()
    }
}
