//! The assertion behind every test of memory tells a leak from what is allocated once.

use std::hint::black_box;

use lock_tests::heap::assert_flat;
use lock_tests::process::{expect_panic, isolated};

fn assert_leaks(warm_up: usize, round: impl FnMut()) {
    let message = expect_panic(|| assert_flat(warm_up, round));
    assert!(message.contains("the heap grew"), "{message}");
}

#[test]
fn a_word_a_round_is_a_leak() {
    isolated(|| {
        // Freed at the end, or LeakSanitizer would object too.
        let mut words = Vec::with_capacity(1 << 16);
        assert_leaks(20, || black_box(&mut words).push(Box::new(0_u64)));
    });
}

#[test]
fn a_list_that_grows_in_steps_is_a_leak_wherever_the_steps_fall() {
    isolated(|| {
        for warm_up in 1..=64 {
            let mut list = Vec::new();
            assert_leaks(warm_up, || black_box(&mut list).push(0_u64));
        }
    });
}

#[test]
fn a_cache_that_fills_late_is_none() {
    isolated(|| {
        let (mut rounds, mut cache) = (0, Vec::<u8>::new());
        assert_flat(20, || {
            rounds += 1;
            if rounds == 200 {
                black_box(&mut cache).reserve(16 << 10);
            }
        });
        assert_ne!(cache.capacity(), 0);
    });
}
