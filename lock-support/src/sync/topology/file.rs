//! Reading `/sys` without allocating.
//!
//! These are bare system calls. The C library's wrappers are cancellation points, and tools that
//! interpose on them may allocate.

use core::fmt::Arguments;
use libc::{c_long, syscall};
use std::io::Write;

/// Runs `body`, and hides its failed calls from code that locks before it looks at `errno`.
pub(super) fn keeping_errno<T>(body: impl FnOnce() -> T) -> T {
    // SAFETY: The call has no preconditions, and gives a pointer that is valid on this thread.
    let saved = unsafe { *libc::__errno_location() };
    let result = body();
    // SAFETY: As above.
    unsafe { *libc::__errno_location() = saved };
    result
}

/// The bytes of the file at `path` under `/sys/devices/system`, as far as they can be read.
pub(super) fn bytes(path: Arguments<'_>) -> Bytes {
    let mut buffer = [0; BUFFER];
    let mut name = &mut buffer[..];
    let descriptor = match write!(name, "/sys/devices/system/{path}\0") {
        Ok(()) => {
            let flags = c_long::from(libc::O_RDONLY | libc::O_CLOEXEC);
            let here = c_long::from(libc::AT_FDCWD);
            // SAFETY: The buffer holds a string that ends in a zero.
            unsafe { syscall(libc::SYS_openat, here, buffer.as_ptr(), flags) }
        }
        Err(_) => -1,
    };
    Bytes {
        descriptor,
        buffer,
        unread: 0..0,
    }
}

/// Enough for any path, and for most lists at one go.
const BUFFER: usize = 128;

pub(super) struct Bytes {
    /// Negative if the file could not be opened.
    descriptor: c_long,
    buffer: [u8; BUFFER],
    unread: core::ops::Range<usize>,
}

impl Iterator for Bytes {
    type Item = u8;

    fn next(&mut self) -> Option<u8> {
        if self.unread.is_empty() && self.descriptor >= 0 {
            let buffer = self.buffer.as_mut_ptr();
            // SAFETY: The buffer is valid for writing that many bytes.
            let length = unsafe { syscall(libc::SYS_read, self.descriptor, buffer, BUFFER) };
            self.unread = 0..usize::try_from(length).unwrap_or(0);
        }
        self.buffer.get(self.unread.next()?).copied()
    }
}

impl Drop for Bytes {
    fn drop(&mut self) {
        if self.descriptor >= 0 {
            // SAFETY: The descriptor is ours, and is not used again.
            unsafe { syscall(libc::SYS_close, self.descriptor) };
        }
    }
}
