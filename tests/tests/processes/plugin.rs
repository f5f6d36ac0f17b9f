//! A program and a shared library that each link the crate.

use biased_api::{Bias, Mutex};
use lock_plugin::Plugin;
use lock_tests::process::isolated;

#[test]
fn the_plugin_has_statics_of_its_own() {
    isolated(|| {
        // SAFETY: The only other thread is the watchdog.
        let plugin = unsafe { Plugin::load_with_constructor(biased_api::disable_process_barrier) };
        assert!(!Mutex::new(()).bias_to_current_thread());
        assert!((plugin.calls().bias)(&Mutex::new(())));
    });
}
