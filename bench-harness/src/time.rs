//! Lengths of time as people type them.

use std::time::Duration;

/// The most computation that may be asked for in one piece.
pub(crate) const MAX_WORK: Duration = Duration::from_millis(100);

/// Reads `200ns`, `1.5 ms`, `1S` or `0`.
pub(crate) fn parse(text: &str) -> Result<Duration, humantime::DurationError> {
    humantime::parse_duration(&text.trim().to_lowercase().replace(['µ', 'μ'], "u"))
}

/// The shortest exact spelling in whole units, which [`parse`] reads back.
pub(crate) fn spell(time: Duration) -> String {
    let nanos = time.as_nanos();
    let units = [(1_000_000_000, "s"), (1_000_000, "ms"), (1_000, "us")];
    match units
        .into_iter()
        .find(|&(size, _)| nanos.is_multiple_of(size))
    {
        _ if nanos == 0 => "0".to_owned(),
        Some((size, unit)) => format!("{}{unit}", nanos / size),
        None => format!("{nanos}ns"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_a_time_comes_to_the_same_one() {
        for (typed, spelled) in [
            ("0", "0"),
            ("1000NS", "1us"),
            (" 1.5 µs", "1500ns"),
            ("2000ms", "2s"),
        ] {
            let time = parse(typed).unwrap();
            assert_eq!(spell(time), spelled);
            assert_eq!(parse(spelled), Ok(time));
        }
    }
}
