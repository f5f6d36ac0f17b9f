//! When a timed call returns: at its deadline, or at once if the lock is released.
//!
//! The way itself notices a call that gives up too soon. Lateness can be the
//! machine's fault, so it is counted in the host's own naps, which a slow machine
//! stretches too, and it must show again and again.

use std::thread;
use std::time::{Duration, Instant};

use super::party::{Party, Setback};
use super::turns::admit;
use super::ways::Way;
use crate::measure::fault::Fault;
use crate::measure::lock::Lock;

/// Long enough for any waiter to have stopped spinning.
const HOLD: Duration = Duration::from_millis(40);
/// A timeout that the release comes well before.
const AMPLE: Duration = Duration::from_secs(1);
const NAP: Duration = Duration::from_millis(10);
const NAPS: u32 = 15;
/// A call is late if it is so this often, and never prompt.
const STRIKES: usize = 3;
const ATTEMPTS: usize = 6;

/// Tries the timed way `waiter` against a thread that holds the lock by `holder`.
pub(super) fn timeouts<L: Lock>(holder: Way<L>, waiter: Way<L>) -> Result<(), Setback> {
    for (release, event) in [(false, "its time was up"), (true, "the lock was released")] {
        let mut strikes = 0;
        for _ in 0..ATTEMPTS {
            match is_prompt(holder, waiter, release)? {
                Some(true) => break,
                Some(false) => strikes += 1,
                None => {}
            }
            if strikes == STRIKES {
                let (name, late) = (waiter.name, NAP * NAPS);
                let flaw = format!("`{name}` was still waiting {late:?} after {event}");
                return Err(Setback::Lock(Fault::Failed(flaw)));
            }
        }
    }
    Ok(())
}

/// Whether the call returns soon after [`HOLD`], which is when the lock is
/// released or else when the call's time is up. `None` if the machine was too slow
/// to tell.
fn is_prompt<L: Lock>(
    holder: Way<L>,
    waiter: Way<L>,
    release: bool,
) -> Result<Option<bool>, Setback> {
    let waiter = Way {
        timeout: Some(if release { AMPLE } else { HOLD }),
        ..waiter
    };
    let (mut prompt, start) = (None, Instant::now());
    Party::host(&format!("`{}` never returned", waiter.name), |party| {
        admit(party, holder, 1, Duration::ZERO)?;
        let thread = party.start(move |scene| {
            scene.visit(waiter, &mut L::Local::default(), &mut || {});
        })?;
        thread::sleep(HOLD);
        if release {
            party.scene.give_cue();
        }
        let ended = (0..NAPS).any(|_| {
            thread::sleep(NAP);
            party.has_ended(thread)
        });
        let ran_out = release && start.elapsed() >= AMPLE;
        prompt = (!ended || !ran_out).then_some(ended);
        Ok(())
    })?;
    Ok(prompt)
}
