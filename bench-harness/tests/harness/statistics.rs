//! Medians, noise and fairness, on known figures.

use bench_harness::report::{Estimate, Fairness, Standing};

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

/// Five rounds that scatter by 5% about `level`. One in twenty is interrupted.
fn noisy_rounds(rng: &mut fastrand::Rng, level: f64) -> Estimate {
    let round = |_| {
        let normal = (0..12).map(|_| rng.f64()).sum::<f64>() - 6.0;
        let share = if rng.u8(..20) == 0 { 0.8 } else { 1.0 };
        level * share * (0.05 * normal).exp()
    };
    Estimate::new((0..5).map(round).collect()).unwrap()
}

#[test]
fn six_copies_of_one_lock_all_tie_nineteen_times_in_twenty() {
    let mut rng = fastrand::Rng::with_seed(1);
    let all_tie = |_: &usize| {
        let first = noisy_rounds(&mut rng, 2e7);
        (0..5).all(|_| Standing::of(&noisy_rounds(&mut rng, 2e7), &first) == Standing::Tie)
    };
    let ties = (0..2000).filter(all_tie).count();
    assert!(ties >= 1900, "{ties}");
}

#[test]
fn a_lock_that_is_a_third_slower_is_told_apart() {
    let mut rng = fastrand::Rng::with_seed(2);
    let mut standing = || Standing::of(&noisy_rounds(&mut rng, 2e7), &noisy_rounds(&mut rng, 3e7));
    let standings: Vec<_> = (0..1000).map(|_| standing()).collect();
    let lower = standings
        .iter()
        .filter(|&&standing| standing == Standing::Lower);
    assert!(lower.count() >= 950);
}

#[test]
fn too_noisy_to_tell_is_not_a_tie() {
    let standing = |a: &[f64], b: &[f64]| Standing::of(&estimate(a), &estimate(b));
    let wild = [1.7e6, 1.5e6, 12.9e6, 24.1e6, 24.5e6];
    assert_eq!(
        standing(&wild, &[20.1e6, 20.3e6, 20.4e6, 20.6e6, 20.7e6]),
        Standing::Unclear
    );
    assert_eq!(standing(&wild, &wild), Standing::Unclear);
    assert_eq!(
        standing(&wild, &[35e6; 5]),
        Standing::Lower,
        "no round is close"
    );
    assert_eq!(
        standing(&[8e4, 9.4e4, 9.9e4], &[9e4, 9.2e6, 2e7]),
        Standing::Unclear
    );
    assert_eq!(
        standing(&[8e4, 9.4e4, 9.9e4], &[3e5, 9.2e6, 2e7]),
        Standing::Lower
    );
    assert_eq!(standing(&[5e6], &[5e6]), Standing::Unclear, "one round");
}
