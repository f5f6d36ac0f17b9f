//! From addresses to names, and from a stack to the code that used the lock.

use crate::profile::record::Sample;
use std::collections::BTreeMap;
use std::string::{String, ToString};
use std::{format, ptr, vec::Vec};

/// The crates between a program and its lock.
const LOCK_CRATES: [&str; 12] = [
    "backtrace",
    "biased_api",
    "bounded_api",
    "fairlock_api",
    "lock_api",
    "lock_support",
    "parking_lot",
    "parking_lot_core",
    "queue_api",
    "scopeguard",
    "stand_in_parts",
    "ticket_api",
];
const STANDARD_CRATES: [&str; 3] = ["alloc", "core", "std"];
/// A program's own types with such names are taken to wrap a lock, as tokio's do.
const WRAPPERS: [&str; 3] = ["Mutex", "RwLock", "Condvar"];
/// The root of each of std's threads. Without debug information it stands for what it has inlined.
const ROOT: &str = "__rust_begin_short_backtrace";

/// A call, which may have been inlined.
#[derive(Default)]
pub(super) struct Frame {
    pub(super) function: String,
    pub(super) file: Option<String>,
    pub(super) line: Option<u32>,
    /// The column, or without a line the address.
    position: usize,
    owner: Owner,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Owner {
    Locks,
    Standard,
    #[default]
    Program,
}

impl Owner {
    /// It goes by both, since with `debug = "line-tables-only"` an inlined function has no path.
    fn of(function: &str, file: &str) -> Self {
        let file = file.replace('\\', "/");
        // The first path, in `<T as a::B>::c` too.
        let path = (function.split(['<', '>', '&', ' '])).find(|it| it.contains("::"));
        let (path, folder) = (path.unwrap_or_default(), package_folder(&file));
        let is_in = |crates: &[&str]| {
            (crates.iter()).any(|it| path.split("::").next() == Some(it) || folder == *it)
        };
        let is_wrapper = |name: &str| WRAPPERS.iter().any(|it| name.ends_with(it));
        if is_in(&STANDARD_CRATES) && (file.is_empty() || file.contains("/library/")) {
            Self::Standard
        } else if is_in(&LOCK_CRATES)
            || path.split("::").any(is_wrapper)
            || file.ends_with("/parking_lot.rs")
            || file.contains("/swap/shared/src/")
        {
            Self::Locks
        } else {
            Self::Program
        }
    }
}

/// `lock_api` for `/a/lock_api-0.5.0/src/b.rs`, and `lock_support` for `lock-support/src/c.rs`.
fn package_folder(file: &str) -> String {
    let package = file.rsplit_once("/src/").map_or("", |it| it.0);
    let folder = package.rsplit('/').next().unwrap_or_default();
    let is_word = |it: &&str| !it.starts_with(|first: char| first.is_ascii_digit());
    let words: Vec<_> = folder.split('-').take_while(is_word).collect();
    words.join("_")
}

/// Without what would break a line or command a terminal.
fn printable(text: impl ToString) -> String {
    text.to_string().replace(char::is_control, "?")
}

/// The calls that return to `address`, from the innermost.
fn calls_at(address: usize) -> Vec<Frame> {
    let mut frames = Vec::new();
    let unnamed = || format!("{address:#x}");
    backtrace::resolve(ptr::without_provenance_mut(address), |symbol| {
        let function = (symbol.name()).map_or_else(unnamed, |it| printable(format_args!("{it:#}")));
        let file = symbol.filename().map(|it| printable(it.display()));
        let line = symbol.lineno().filter(|it| *it != 0);
        frames.push(Frame {
            owner: Owner::of(&function, file.as_deref().unwrap_or_default()),
            position: line.and(symbol.colno()).map_or(address, |it| it as usize),
            function,
            file,
            line,
        });
    });
    if frames.is_empty() {
        frames.push(Frame {
            function: unnamed(),
            position: address,
            ..Frame::default()
        });
    }
    frames
}

/// The name of the static at `address`, where the symbol table has it.
fn static_at(address: usize) -> Option<String> {
    let mut name = None;
    // It looks one byte back, as from a return address.
    backtrace::resolve(ptr::without_provenance_mut(address + 1), |symbol| {
        name = symbol.name().map(|it| printable(format_args!("{it:#}")));
    });
    name
}

/// A sample with its names.
pub(super) struct Traced<'a> {
    pub(super) sample: &'a Sample,
    /// The program's own code that used the lock, and then its callers. Never empty.
    pub(super) frames: Vec<&'a Frame>,
    /// Tells apart two uses whose first frames have one function and line.
    pub(super) position: usize,
    /// The static that the lock is in.
    pub(super) name: Option<&'a str>,
}

/// The names for some samples.
#[derive(Default)]
pub(super) struct Symbols {
    calls: BTreeMap<usize, Vec<Frame>>,
    statics: BTreeMap<usize, Option<String>>,
    unknown: Frame,
}

impl Symbols {
    pub(super) fn resolve(samples: &[Sample]) -> Self {
        let mut symbols = Self::default();
        symbols.unknown.function = "unknown".into();
        for sample in samples {
            for address in sample.stack.addresses() {
                let calls = (symbols.calls.entry(address)).or_insert_with(|| calls_at(address));
                // Beyond it is the C library, whose debug information can be slow to read.
                if calls.iter().any(|it| it.function.contains(ROOT)) {
                    break;
                }
            }
            let lock = sample.lock.address;
            (symbols.statics.entry(lock)).or_insert_with(|| static_at(lock));
        }
        symbols
    }

    pub(super) fn trace<'a>(&'a self, sample: &'a Sample) -> Traced<'a> {
        let mut frames = Vec::new();
        for frame in sample.stack.addresses().flat_map(|it| &self.calls[&it]) {
            frames.push(frame);
            if frame.function.contains(ROOT) {
                break;
            }
        }
        let own = frames.iter().position(|it| it.owner == Owner::Program);
        let inner = &frames[..own.unwrap_or(frames.len())];
        let past_locks = (inner.iter().rposition(|it| it.owner == Owner::Locks)).map(|it| it + 1);
        // Without debug information, a function of std's hides the code that it has inlined.
        let caller = past_locks.and_then(|it| frames.get(it).copied());
        let hiding = caller.filter(|it| it.line.is_none());
        frames.drain(..own.or(past_locks).unwrap_or(0));
        if frames.is_empty() {
            frames.push(&self.unknown);
        }
        Traced {
            sample,
            position: hiding.unwrap_or(frames[0]).position,
            frames,
            name: self.statics[&sample.lock.address].as_deref(),
        }
    }
}
