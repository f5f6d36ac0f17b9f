//! Breaks one ordering, fence or wake-up at run time, so that `scripts/mutate` needs no rebuilds.
//!
//! A *site* is `file:line:column:kind`. `LOOM_MUTANT` names the one to break. If `LOOM_SITES` is
//! set, each site is printed the first time it is reached.

use std::collections::BTreeMap;
use std::panic::Location;
use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release};
use std::{cell::RefCell, env, format, println};

/// Whether the caller's effect of this `kind` is left intact.
#[track_caller]
pub(super) fn keeps(kind: &'static str) -> bool {
    std::thread_local! {
        static KEPT: RefCell<BTreeMap<(*const Location<'static>, &'static str), bool>> =
            RefCell::default();
    }

    let caller = Location::caller();
    let decide = || {
        let site = format!("{caller}:{kind}");
        if env::var_os("LOOM_SITES").is_some() {
            println!("\nsite {site}");
        }
        env::var("LOOM_MUTANT") != Ok(site)
    };
    KEPT.with_borrow_mut(|kept| *kept.entry((caller, kind)).or_insert_with(decide))
}

/// The caller's `order`, less the half that is broken.
#[track_caller]
pub(super) fn weaken(order: Ordering) -> Ordering {
    let acquires = matches!(order, Acquire | AcqRel) && keeps("acquire");
    let releases = matches!(order, Release | AcqRel) && keeps("release");
    match (acquires, releases) {
        (true, true) => AcqRel,
        (true, false) => Acquire,
        (false, true) => Release,
        (false, false) => Relaxed,
    }
}
