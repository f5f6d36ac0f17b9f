//! A file that is checked before a run and written after it.

use std::fs::{self, OpenOptions};
use std::io;
use std::path::Path;

use crate::error::Error;

pub(crate) struct Destination<'a>(&'a Path);

impl<'a> Destination<'a> {
    /// Makes sure that `path` can be written, and leaves it as it was, so that
    /// a run which is refused or interrupted costs no earlier report.
    pub(crate) fn new(path: &'a Path) -> Result<Self, Error> {
        let probe = match OpenOptions::new().write(true).create_new(true).open(path) {
            Ok(file) => {
                drop(file);
                fs::remove_file(path)
            }
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
                OpenOptions::new().append(true).open(path).map(drop)
            }
            Err(error) => Err(error),
        };
        let destination = Self(path);
        probe.map_err(|error| destination.unwritable(&error))?;
        Ok(destination)
    }

    pub(crate) fn path(&self) -> &Path {
        self.0
    }

    pub(crate) fn write(&self, contents: &str) -> Result<(), Error> {
        fs::write(self.0, contents).map_err(|error| self.unwritable(&error))
    }

    fn unwritable(&self, cause: &io::Error) -> Error {
        Error::new(format!("cannot write '{}': {cause}", self.0.display()))
    }
}
