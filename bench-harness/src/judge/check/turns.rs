//! A staged meeting: some threads hold the lock while others try to get in.
//!
//! A flaw that needs no race shows here every time. A slow machine can hide one,
//! and cannot make one up.

use std::time::Duration;

use super::party::{CHANCE, Party, Scene, Setback};
use super::room::Mode;
use super::ways::{Probe, Way};
use crate::measure::lock::Lock;

/// How long a further reader gets to join the first. None has to.
const JOINING: Duration = Duration::from_millis(50);
/// A `try_` method may fail now and then for no reason.
const ATTEMPTS: usize = 1000;

/// Lets `holders` threads in by `holder`. Then sends one in by `intruder` and
/// lets one holder go, until none is left.
pub(super) fn meet<L: Lock>(
    holder: Way<L>,
    holders: usize,
    intruder: Way<L>,
    probe: Option<Probe<L>>,
) -> Result<(), Setback> {
    let stuck = format!("`{}` after `{}` never finished", intruder.name, holder.name);
    Party::host(&stuck, |party: &mut Party<L>| {
        let inside = |party: &Party<L>| usize::from(party.scene.room.occupants(holder.mode));
        for place in 1..=holders {
            admit(party, holder, place, JOINING)?;
        }
        // A reader may be let in by taking the whole lock, but not two readers.
        let exclusive = match (holder.mode, inside(party)) {
            (Mode::Exclusive, _) => Some(true),
            (_, 1) => None,
            _ => Some(false),
        };
        ask(party, probe, true, exclusive)?;

        for _ in 0..holders {
            intrude(party, intruder)?;
            party.scene.give_cue();
        }
        // After a flaw, or for a lock that is stuck, the host does the waiting.
        party.allow(JOINING, Party::is_empty);
        match party.is_empty() {
            true => ask(party, probe, false, Some(false)),
            false => Ok(()),
        }
    })
}

/// The holder itself tries to get in again. `again` must not be a way that waits.
pub(super) fn relock<L: Lock>(holder: Way<L>, again: Way<L>) -> Result<(), Setback> {
    let stuck = format!(
        "`{}` blocked on the caller's own `{}`",
        again.name, holder.name
    );
    Party::host(&stuck, |party: &mut Party<L>| {
        let thread = party.spawn(move |scene| {
            scene.visit(holder, &mut L::Local::default(), &mut || {
                scene.visit(again, &mut L::Local::default(), &mut || {});
            });
        });
        thread.map(drop)
    })
}

/// Lets readers in one by one, for as long as the lock takes more, and tries
/// `writers` against them. A count that wraps round looks like a free lock.
pub(super) fn throng<L: Lock>(
    reader: Way<L>,
    writers: &[Way<L>],
    probe: Option<Probe<L>>,
) -> Result<(), Setback> {
    /// Any count of up to eight bits is back at zero here.
    const READERS: usize = 256;

    let stuck = format!("some of {READERS} readers, or a writer after them, never finished");
    Party::host(&stuck, |party: &mut Party<L>| {
        let prompt = writers.iter().find(|way| !way.waits);
        for place in 1..=READERS {
            if !admit(party, reader, place, 10 * JOINING)? || party.has_flaw() {
                break;
            }
            prompt.map_or(Ok(()), |&way| intrude(party, way))?;
        }
        ask(party, probe, true, None)?;
        writers.iter().try_for_each(|&way| intrude(party, way))
    })
}

/// Sends in holder number `place`, to stay until that cue, and returns whether it
/// got in. The first must, and any other has `time` to.
pub(super) fn admit<L: Lock>(
    party: &mut Party<L>,
    way: Way<L>,
    place: usize,
    time: Duration,
) -> Result<bool, Setback> {
    let is_in = |party: &Party<L>| usize::from(party.scene.room.occupants(way.mode)) >= place;
    party.spawn(move |scene| hold(scene, way, place))?;
    match place {
        1 => party.expect(&format!("`{}` did not get a free lock", way.name), is_in)?,
        _ => party.allow(time, is_in),
    }
    Ok(is_in(party))
}

/// Stays inside until cue number `place`.
fn hold<L: Lock>(scene: &Scene<L>, way: Way<L>, place: usize) {
    let mut local = L::Local::default();
    let mut linger = || scene.await_cue(place);
    let got_in =
        (0..ATTEMPTS).any(|_| scene.visit(way, &mut local, &mut linger) || scene.is_over());
    if !got_in && place == 1 {
        scene
            .room
            .complain(format!("`{}` fails on a free lock", way.name));
    }
}

fn intrude<L: Lock>(party: &mut Party<L>, way: Way<L>) -> Result<(), Setback> {
    let thread = party.start(move |scene| {
        scene.visit(way, &mut L::Local::default(), &mut || {});
    })?;
    let has_ended = |party: &Party<L>| party.has_ended(thread);
    if way.waits {
        party.allow(CHANCE, has_ended);
        Ok(())
    } else {
        party.expect(&format!("`{}` blocked on a held lock", way.name), has_ended)
    }
}

/// Compares `is_locked` and `is_locked_exclusive` with the truth.
fn ask<L: Lock>(
    party: &mut Party<L>,
    probe: Option<Probe<L>>,
    locked: bool,
    exclusive: Option<bool>,
) -> Result<(), Setback> {
    let Some(probe) = probe else { return Ok(()) };
    let thread = party.spawn(move |scene| {
        let (says_locked, says_exclusive) = probe(&scene.lock);
        let state = if locked { "held" } else { "free" };
        if says_locked != locked {
            scene
                .room
                .complain(format!("`is_locked` is {says_locked} for a {state} lock"));
        } else if let Some((says, _)) = says_exclusive
            .zip(exclusive)
            .filter(|(says, truth)| says != truth)
        {
            let holder = if says { "no writer" } else { "a writer" };
            scene.room.complain(format!(
                "`is_locked_exclusive` is {says} with {holder} inside"
            ));
        }
    })?;
    party.expect("`is_locked` blocked", |party| party.has_ended(thread))
}
