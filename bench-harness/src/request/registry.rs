//! Every lock and workload that a request may name.

use crate::locks::{self, LockEntry};
use crate::workloads::{self, WorkloadEntry};

pub(crate) struct Registry {
    pub(crate) locks: Vec<LockEntry>,
    pub(crate) workloads: Vec<WorkloadEntry>,
}

impl Registry {
    pub(crate) fn built_in() -> Self {
        Self {
            locks: locks::built_in(),
            workloads: workloads::built_in(),
        }
    }

    /// Looks up a lock by its exact name.
    pub(crate) fn find_lock(&self, name: &str) -> Option<&LockEntry> {
        self.locks.iter().find(|lock| lock.name == name)
    }
}
