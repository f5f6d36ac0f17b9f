//! Who is inside a lock, as the threads themselves declare it.
//!
//! The count is one word, so its changes have one order even when they are
//! relaxed. Under a sound lock that order agrees with the lock's own.

use std::sync::OnceLock;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mode {
    Shared,
    Upgradable,
    Exclusive,
}

impl Mode {
    const ALL: [Self; 3] = [Self::Exclusive, Self::Upgradable, Self::Shared];

    /// Each mode is counted in sixteen bits.
    fn unit(self) -> u64 {
        1 << (16 * self as u32)
    }

    fn admits(self, other: Self) -> bool {
        matches!(
            (self, other),
            (Self::Shared, Self::Shared | Self::Upgradable) | (Self::Upgradable, Self::Shared)
        )
    }

    fn noun(self) -> &'static str {
        match self {
            Self::Shared => "reader",
            Self::Upgradable => "upgradable reader",
            Self::Exclusive => "writer",
        }
    }
}

#[derive(Default)]
pub(super) struct Room {
    occupants: AtomicU64,
    /// The first thing that went wrong.
    flaw: OnceLock<String>,
}

impl Room {
    pub(super) fn complain(&self, flaw: String) {
        let _ = self.flaw.set(flaw);
    }

    pub(super) fn flaw(&self) -> Option<&String> {
        self.flaw.get()
    }

    pub(super) fn occupants(&self, mode: Mode) -> u16 {
        count(self.occupants.load(Relaxed), mode)
    }
}

fn count(occupants: u64, mode: Mode) -> u16 {
    (occupants / mode.unit()) as u16
}

/// One thread's presence in a room during one visit.
pub(crate) struct Visitor<'a> {
    room: &'a Room,
    /// The method by which it came.
    way: &'static str,
    /// How long that method is to wait, if it takes a timeout.
    pub(super) timeout: Duration,
    mode: Option<Mode>,
    linger: &'a mut dyn FnMut(),
}

impl<'a> Visitor<'a> {
    pub(super) fn new(
        room: &'a Room,
        way: &'static str,
        timeout: Option<Duration>,
        linger: &'a mut dyn FnMut(),
    ) -> Self {
        Self {
            room,
            way,
            timeout: timeout.unwrap_or_default(),
            mode: None,
            linger,
        }
    }

    /// Spends a while inside, and leaves. The caller holds the lock throughout.
    pub(super) fn stay(&mut self, mode: Mode) {
        self.settle(mode);
        self.declare(None);
    }

    /// Spends a while inside, and remains there.
    pub(super) fn settle(&mut self, mode: Mode) {
        self.declare(Some(mode));
        (self.linger)();
    }

    /// Changes mode without leaving, and looks at who else is there.
    pub(super) fn declare(&mut self, mode: Option<Mode>) {
        let [old, new] = [self.mode, mode].map(|mode| mode.map_or(0, Mode::unit));
        let others = self
            .room
            .occupants
            .fetch_add(new.wrapping_sub(old), Relaxed)
            - old;
        self.mode = mode;

        let Some(mode) = mode else { return };
        let clashes = |&other: &Mode| count(others, other) > 0 && !mode.admits(other);
        if let Some(other) = Mode::ALL.into_iter().find(clashes) {
            let (count, noun) = (count(others, other), other.noun());
            let plural = if count == 1 { "" } else { "s" };
            self.room.complain(format!(
                "broke exclusion: `{}` got in beside {count} {noun}{plural}",
                self.way
            ));
        }
    }

    pub(super) fn complain(&self, flaw: &str) {
        self.room.complain(format!("`{}` {flaw}", self.way));
    }
}
