//! Numbers in few characters.

/// Stands where a figure does not exist.
pub(super) const ABSENT: &str = "-";

/// Two significant digits below 1, three above, and more for a whole number.
pub(super) fn number(value: f64) -> String {
    let decimals = match value {
        0.0 | 99.95.. => 0,
        9.995.. => 1,
        0.1.. => 2,
        ..0.0 => return format!("-{}", number(-value)),
        _ => 1 - value.log10().floor().max(-8.0) as isize,
    };
    format!("{value:.*}", decimals as usize)
}

/// A number of events a second, with a metric prefix.
pub(super) fn rate(value: f64) -> String {
    match value {
        ..999.5 => number(value),
        ..999.5e3 => number(value / 1e3) + "k",
        ..999.5e6 => number(value / 1e6) + "M",
        _ => number(value / 1e9) + "G",
    }
}

pub(super) fn or_absent(value: Option<f64>, show: impl Fn(f64) -> String) -> String {
    value.map_or_else(|| ABSENT.to_owned(), show)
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
        assert_eq!(shown, ["0", "0.00040", "0.88", "10.0", "100"]);
    }

    #[test]
    fn a_slow_rate_keeps_its_digits() {
        let shown = [0.25, 49.8, 999.6, 61_240.0, 24.4e6, 1.2e9].map(rate);
        assert_eq!(shown, ["0.25", "49.8", "1.00k", "61.2k", "24.4M", "1.20G"]);
    }
}
