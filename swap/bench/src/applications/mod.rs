//! Programs in which a foreground thread, which somebody waits for, shares state with batch work.

mod frame;
mod journal;
mod measure;
#[cfg(feature = "metrics")]
mod metrics;
#[cfg(feature = "r2d2")]
mod r2d2;
#[cfg(feature = "sled")]
mod sled;
#[cfg(feature = "sled")]
mod sled_log;

use crate::{Result, Run};
use measure::Report;
use std::ops::DerefMut;

/// Runs `load`, if it is an application.
pub fn run(load: &[&str], run: &Run) -> Result<Option<Report>> {
    let report = match load {
        #[cfg(feature = "r2d2")]
        ["r2d2"] => r2d2::run(run),
        #[cfg(feature = "sled")]
        ["sled"] => sled::run(run, sled::insert_each),
        #[cfg(feature = "sled")]
        ["sled", "batch"] => sled::run(run, sled::insert_batch),
        #[cfg(feature = "sled")]
        ["sled", "log"] => sled_log::run(run),
        #[cfg(feature = "metrics")]
        ["metrics"] => metrics::run(run),
        ["frame"] => frame::run::<parking_lot_012::Mutex<_>>(run),
        ["frame", "0.13"] => frame::run::<parking_lot::Mutex<_>>(run),
        ["journal"] => journal::run::<parking_lot_012::Mutex<_>>(run),
        ["journal", "0.13"] => journal::run::<parking_lot::Mutex<_>>(run),
        _ => return Ok(None),
    };
    report.map(Some)
}

/// Either version's mutex. Their waits differ, since only 0.12 unlocks fairly now and then.
trait Mutex<T>: From<T> + Sync {
    fn lock(&self) -> impl DerefMut<Target = T>;
}

impl<T: Send> Mutex<T> for parking_lot_012::Mutex<T> {
    fn lock(&self) -> impl DerefMut<Target = T> {
        self.lock()
    }
}

impl<T: Send> Mutex<T> for parking_lot::Mutex<T> {
    fn lock(&self) -> impl DerefMut<Target = T> {
        self.lock()
    }
}
