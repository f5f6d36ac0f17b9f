//! The locks that can be run.

mod baselines;

use crate::load::{Arena, Load, Lock, arena};
use baselines::{Barging, OneWord, PlainTicket, TestAndSet};
use biased_api::{Bias, asymmetric, flexible};
use lock_api::{RawMutex, RawRwLock};
use lock_support::internal::yield_now;
use queue_api::{clh, mcs};

pub(crate) struct Mutex<R>(lock_api::Mutex<R, ()>);

impl<R: RawMutex + Send + Sync + 'static> Lock for Mutex<R> {
    fn new() -> Self {
        Self(lock_api::Mutex::new(()))
    }

    fn write(&self, section: impl FnOnce()) {
        let _guard = self.0.lock();
        section();
    }
}

pub(crate) struct RwLock<R>(lock_api::RwLock<R, ()>);

impl<R: RawRwLock + Send + Sync + 'static> Lock for RwLock<R> {
    fn new() -> Self {
        Self(lock_api::RwLock::new(()))
    }

    fn write(&self, section: impl FnOnce()) {
        let _guard = self.0.write();
        section();
    }

    fn read(&self, section: impl FnOnce()) {
        let _guard = self.0.read();
        section();
    }
}

struct Flexible(flexible::Mutex<ticket_api::RawMutex, ()>);

impl Lock for Flexible {
    fn new() -> Self {
        Self(flexible::Mutex::new(()))
    }

    fn write(&self, section: impl FnOnce()) {
        let _guard = self.0.lock();
        section();
    }

    fn own(&self) -> impl Sized {
        while !self.0.bias_to_current_thread() {
            yield_now();
        }
    }
}

struct Asymmetric(asymmetric::Mutex<()>);

impl Lock for Asymmetric {
    fn new() -> Self {
        Self(asymmetric::Mutex::new(()))
    }

    fn write(&self, section: impl FnOnce()) {
        let _guard = self.0.lock();
        section();
    }

    fn own(&self) -> impl Sized {
        loop {
            match asymmetric::Owner::claim(&self.0) {
                Some(owner) => return owner,
                None => yield_now(),
            }
        }
    }
}

/// A family of locks, which `--locks` accepts in place of their names.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Group {
    /// The fair locks that sleep.
    Fair,
    /// Their `::spin` flavours.
    Spin,
    /// The locks of `bounded-api`.
    Bounded,
    /// The locks of `biased-api`.
    Biased,
    /// Our models of other people's spinlocks.
    SpinningModel,
    /// Our models of other people's sleeping locks.
    SleepingModel,
}

const GROUPS: [(&str, &[Group]); 5] = [
    ("fair", &[Group::Fair]),
    ("spin", &[Group::Spin]),
    ("all-bounded", &[Group::Bounded]),
    ("all-biased", &[Group::Biased]),
    ("models", &[Group::SpinningModel, Group::SleepingModel]),
];

/// A lock that can be run.
#[derive(Debug)]
pub struct Entry {
    /// Its name in flags and results.
    pub name: &'static str,
    /// Its family.
    pub group: Group,
    pub(crate) build: fn(Load, usize) -> Box<dyn Arena>,
}

pub(crate) const fn entry<L: Lock>(name: &'static str, group: Group) -> Entry {
    Entry {
        name,
        group,
        build: arena::<L>,
    }
}

/// Every lock.
pub static ALL: &[Entry] = &[
    entry::<Mutex<fairlock_api::RawMutex>>("fairlock", Group::Fair),
    entry::<Mutex<ticket_api::RawMutex>>("ticket", Group::Fair),
    entry::<Mutex<mcs::RawMutex>>("mcs", Group::Fair),
    entry::<Mutex<clh::RawMutex>>("clh", Group::Fair),
    entry::<Mutex<fairlock_api::spin::RawMutex>>("fairlock-spin", Group::Spin),
    entry::<Mutex<ticket_api::spin::RawMutex>>("ticket-spin", Group::Spin),
    entry::<Mutex<mcs::spin::RawMutex>>("mcs-spin", Group::Spin),
    entry::<Mutex<clh::spin::RawMutex>>("clh-spin", Group::Spin),
    entry::<Mutex<bounded_api::RawMutex>>("bounded", Group::Bounded),
    entry::<RwLock<bounded_api::RawRwLock>>("bounded-rw", Group::Bounded),
    entry::<Mutex<biased_api::RawMutex>>("biased", Group::Biased),
    entry::<RwLock<biased_api::RawRwLock>>("biased-rw", Group::Biased),
    entry::<RwLock<biased_api::read_biased::RawRwLock>>("read-biased", Group::Biased),
    entry::<Flexible>("flexible", Group::Biased),
    entry::<Asymmetric>("asymmetric", Group::Biased),
    entry::<TestAndSet<false>>("model-tas", Group::SpinningModel),
    entry::<TestAndSet<true>>("model-ttas", Group::SpinningModel),
    entry::<PlainTicket>("model-ticket", Group::SpinningModel),
    entry::<Barging>("model-barging", Group::SleepingModel),
    entry::<OneWord>("model-rwlock", Group::SleepingModel),
];

/// `name` as the tables here have it, whatever its case and the spaces around it.
fn canonical(name: &str) -> String {
    let name = name.trim().to_lowercase();
    match name.strip_suffix("-bounded") {
        // The four `::bounded` modules name one lock.
        Some("fairlock" | "ticket" | "mcs" | "clh") => "bounded".into(),
        _ => name,
    }
}

/// The lock of this name.
pub fn find(name: &str) -> Result<&'static Entry, String> {
    let name = canonical(name);
    ALL.iter().find(|lock| lock.name == name).ok_or_else(|| {
        let locks: Vec<_> = ALL.iter().map(|lock| lock.name).collect();
        let groups = GROUPS.map(|(name, _)| name).join(", ");
        format!(
            "the locks are {}; the groups are {groups}",
            locks.join(", ")
        )
    })
}

/// The locks of the group of this name, or else the one lock.
pub fn select(name: &str) -> Result<Vec<&'static Entry>, String> {
    match GROUPS.iter().find(|group| group.0 == canonical(name)) {
        Some((_, groups)) => Ok(ALL
            .iter()
            .filter(|lock| groups.contains(&lock.group))
            .collect()),
        None => find(name).map(|lock| vec![lock]),
    }
}
