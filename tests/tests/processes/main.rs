//! The biased locks in untidy processes: with plug-ins, forks, and many threads or locks.

#![cfg(all(target_os = "linux", not(loom)))]

mod plugin;
