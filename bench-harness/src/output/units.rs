//! Numbers in few characters.

/// Stands where a figure does not exist.
pub(super) const ABSENT: &str = "-";

/// Three significant digits, or more for a whole number.
pub(super) fn number(value: f64) -> String {
    let decimals = match value {
        0.0 | 99.95.. => 0,
        9.995.. => 1,
        0.1.. => 2,
        0.01.. => 3,
        _ => 4,
    };
    format!("{value:.decimals$}")
}

pub(super) fn times(ratio: f64) -> String {
    format!("{}×", number(ratio))
}

/// A time of at most five characters.
pub(super) fn time(nanos: f64) -> String {
    let (value, unit) = match nanos {
        ..999.5 => (nanos, "ns"),
        ..999.5e3 => (nanos / 1e3, "µs"),
        ..999.5e6 => (nanos / 1e6, "ms"),
        _ => (nanos / 1e9, "s"),
    };
    let decimals = usize::from(value < 9.95 && value > 0.0);
    format!("{value:.decimals$}{unit}")
}

pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_up_moves_to_the_next_unit() {
        let shown = [0.0, 1.26, 9.96, 999.4, 999.6, 25e6, 3.2e9].map(time);
        assert_eq!(
            shown,
            ["0ns", "1.3ns", "10ns", "999ns", "1.0µs", "25ms", "3.2s"]
        );
        let shown = [0.0, 0.0004, 0.876, 9.996, 99.96].map(number);
        assert_eq!(shown, ["0", "0.0004", "0.88", "10.0", "100"]);
    }
}
