//! Simulated time.

use serde::{Deserialize, Serialize};
use std::fmt;
use std::ops::{Add, AddAssign, Div, Mul, Sub};
use std::str::FromStr;
use std::time::Duration;

/// A length of time, or a moment counted from the start. It is kept in picoseconds, since a cache
/// hit takes less than a nanosecond, and written in files as nanoseconds.
#[derive(
    Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[serde(try_from = "f64", into = "f64")]
pub struct Time(u64);

impl Time {
    /// No time.
    pub const ZERO: Self = Self(0);
    /// Later than any run ends, and yet safe to add to.
    pub const NEVER: Self = Self(u64::MAX / 4);
    /// The most that a flag or a file may give.
    const LONGEST: Self = Self::micros(10_000_000);

    /// So many nanoseconds.
    pub const fn nanos(nanos: u64) -> Self {
        Self(nanos * 1000)
    }

    /// So many microseconds.
    pub const fn micros(micros: u64) -> Self {
        Self::nanos(micros * 1000)
    }

    /// In nanoseconds.
    pub fn as_nanos(self) -> f64 {
        self.0 as f64 / 1000.0
    }

    /// This length times `factor`.
    pub fn scaled(self, factor: f64) -> Self {
        Self((self.0 as f64 * factor) as u64)
    }

    /// The first moment after `now` that lies a whole number of `period`s after this one.
    pub(crate) fn repeated_past(self, now: Self, period: Self) -> Self {
        match now.0.checked_sub(self.0) {
            Some(late) => self + period * (late / period.0 + 1),
            None => self,
        }
    }
}

impl From<Duration> for Time {
    fn from(length: Duration) -> Self {
        Self((length.as_nanos() * 1000).min(Self::NEVER.0.into()) as u64)
    }
}

impl From<Time> for Duration {
    fn from(time: Time) -> Self {
        Self::from_nanos(time.0 / 1000)
    }
}

impl From<Time> for f64 {
    fn from(time: Time) -> Self {
        time.as_nanos()
    }
}

impl TryFrom<f64> for Time {
    type Error = String;

    fn try_from(nanos: f64) -> Result<Self, String> {
        if (0.0..=Self::NEVER.as_nanos()).contains(&nanos) {
            Ok(Self((nanos * 1000.0).round() as u64))
        } else {
            Err(format!("{nanos} ns is not a length of time"))
        }
    }
}

impl FromStr for Time {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let length =
            humantime::parse_duration(&text.trim().to_lowercase().replace(['µ', 'μ'], "u"))
                .map_err(|_| "expected a time with its unit, such as 20ns, 1.5us or 2ms")?;
        Some(Self::from(length))
            .filter(|&time| time <= Self::LONGEST)
            .ok_or_else(|| format!("the longest time is {}", Self::LONGEST))
    }
}

impl fmt::Display for Time {
    /// Three significant digits at most, and a unit.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (size, unit) = [(1e9, "s"), (1e6, "ms"), (1e3, "µs")]
            .into_iter()
            .find(|&(size, _)| self.as_nanos() >= size)
            .unwrap_or((1.0, "ns"));
        let value = self.as_nanos() / size;
        let scale = match value {
            ..10.0 => 100.0,
            ..100.0 => 10.0,
            _ => 1.0,
        };
        write!(f, "{} {unit}", (value * scale).round() / scale)
    }
}

impl Add for Time {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl AddAssign for Time {
    fn add_assign(&mut self, other: Self) {
        self.0 += other.0;
    }
}

impl Sub for Time {
    type Output = Self;

    /// Stops at zero, as the difference of two `Instant`s does.
    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl Mul<u64> for Time {
    type Output = Self;

    fn mul(self, factor: u64) -> Self {
        Self(self.0.saturating_mul(factor)).min(Self::NEVER)
    }
}

impl Div<u64> for Time {
    type Output = Self;

    fn div(self, divisor: u64) -> Self {
        Self(self.0 / divisor)
    }
}
