//! `LOCK_PROFILE`, and the start, the forks and the exit of the process.

use super::record;
use core::ffi::c_int;
use std::io::{self, Write};
use std::path::{self, Path, PathBuf};
use std::string::ToString;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Once, OnceLock};
use std::{env, fs, panic};

const STANDARD_ERROR: &str = "-";

static DESTINATION: OnceLock<PathBuf> = OnceLock::new();

unsafe extern "C" {
    safe fn atexit(handler: extern "C" fn()) -> c_int;
    #[cfg(unix)]
    safe fn pthread_atfork(
        prepare: Option<extern "C" fn()>,
        parent: Option<extern "C" fn()>,
        child: Option<extern "C" fn()>,
    ) -> c_int;
}

/// Runs before `main`, so that no lock has to ask for the variable, or misses a wait meanwhile.
// SAFETY: The loader calls each pointer in these sections as a C function.
#[used]
#[cfg_attr(windows, unsafe(link_section = ".CRT$XCU"))]
#[cfg_attr(
    target_vendor = "apple",
    unsafe(link_section = "__DATA,__mod_init_func,mod_init_funcs")
)]
#[cfg_attr(
    all(unix, not(target_vendor = "apple")),
    unsafe(link_section = ".init_array")
)]
static CONSTRUCTOR: extern "C" fn() = obey_environment;

extern "C" fn obey_environment() {
    let Some(name) = env::var_os("LOCK_PROFILE").filter(|it| !it.is_empty()) else {
        return;
    };
    // The program may change its directory.
    let absolute = path::absolute(&name)
        .ok()
        .filter(|_| name != STANDARD_ERROR);
    DESTINATION.get_or_init(|| absolute.unwrap_or(name.into()));
    start();
    atexit(write_report);
}

pub(super) fn start() {
    static STARTED: Once = Once::new();
    /// Relaxed: it only keeps a child out of a `Once` that a thread of its parent was in.
    static IS_CHILD: AtomicBool = AtomicBool::new(false);

    /// Threads that the child does not have may hold the profiler's own locks.
    #[cfg(unix)]
    extern "C" fn in_child() {
        IS_CHILD.store(true, Relaxed);
        record::stop();
    }

    if !IS_CHILD.load(Relaxed) {
        STARTED.call_once(|| {
            #[cfg(unix)]
            pthread_atfork(None, None, Some(in_child));
            record::start();
        });
    }
}

extern "C" fn write_report() {
    // A child of `fork` leaves the file to its parent.
    let Some(path) = DESTINATION.get().filter(|_| record::is_on()) else {
        return;
    };
    // Nothing here may change the program's result.
    if let Ok(Err(error)) = panic::catch_unwind(|| write_to(path)) {
        let _ = writeln!(io::stderr(), "LOCK_PROFILE: cannot write {path:?}: {error}");
    }
}

fn write_to(path: &Path) -> io::Result<()> {
    let (report, name) = (super::report(), path.as_os_str());
    if name == STANDARD_ERROR {
        io::stderr().write_all(report.to_string().as_bytes())
    } else if name.as_encoded_bytes().ends_with(b".folded") {
        fs::write(path, report.folded())
    } else {
        fs::write(path, report.to_string())
    }
}
