//! Medians, noise and fairness, on known figures.

use bench_harness::report::{Estimate, Fairness};

fn estimate(rounds: &[f64]) -> Estimate {
    Estimate::new(rounds.to_vec()).unwrap()
}

#[test]
fn the_median_is_the_middle_round_or_between_the_middle_two() {
    assert_eq!(estimate(&[7.0]).median, 7.0);
    assert_eq!(estimate(&[9.0, 1.0, 4.0]).median, 4.0);
    assert_eq!(estimate(&[9.0, 1.0, 4.0, 2.0]).median, 3.0);
    assert_eq!(Estimate::new(Vec::new()), None);
}

#[test]
fn one_interrupted_round_does_not_widen_the_spread() {
    assert_eq!(estimate(&[98.0, 100.0, 102.0, 104.0, 96.0]).spread(), 0.02);
    assert_eq!(estimate(&[98.0, 100.0, 102.0, 104.0, 3.0]).spread(), 0.02);
    assert_eq!(estimate(&[0.0, 0.0]).spread(), 0.0);
}

#[test]
fn a_difference_is_a_tie_only_within_the_noise() {
    let noisy = |median: f64| estimate(&[median - 10.0, median, median + 10.0]);
    let steady = |median: f64| estimate(&[median - 0.1, median, median + 0.1]);
    assert!(noisy(100.0).ties_with(&noisy(110.0)));
    assert!(noisy(100.0).ties_with(&steady(110.0)) && steady(110.0).ties_with(&noisy(100.0)));
    assert!(!steady(100.0).ties_with(&steady(110.0)));
    assert!(!noisy(100.0).ties_with(&noisy(150.0)));
    assert!(
        steady(100.0).ties_with(&steady(101.5)),
        "2% is always noise"
    );
}

#[test]
fn more_rounds_resolve_a_smaller_difference() {
    let many = |median: f64| estimate(&[median - 10.0, median, median + 10.0].repeat(20));
    assert!(!many(100.0).ties_with(&many(110.0)));
}

#[test]
fn fairness_runs_from_one_thread_served_to_all_alike() {
    let rate = |counts: &[u64]| {
        let fairness = Fairness::new(counts);
        (fairness.index, fairness.least_over_most)
    };
    assert_eq!(rate(&[5, 5, 5, 5]), (1.0, 1.0));
    assert_eq!(rate(&[8, 0, 0, 0]), (0.25, 0.0));
    assert_eq!(rate(&[1, 2]), (0.9, 0.5));
    assert_eq!(rate(&[u64::MAX, u64::MAX]), (1.0, 1.0));
    assert_eq!(rate(&[0, 0]), (0.0, 0.0));
    assert_eq!(rate(&[]), (0.0, 0.0));
}
