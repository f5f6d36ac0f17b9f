//! The machine, and the CPUs this process may use.
//!
//! The topology comes from Linux's `/sys`. Where that is absent, each CPU
//! counts as a core of its own on a single node.

use std::fs;
use std::path::Path;

use serde::{Deserialize, Serialize};

/// Where the results were measured.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Machine {
    /// The operating system, as in [`std::env::consts::OS`].
    pub os: String,
    /// The architecture, as in [`std::env::consts::ARCH`].
    pub arch: String,
    /// The kernel's release, where known.
    pub kernel: Option<String>,
    /// The processor's name, where known.
    pub cpu_model: Option<String>,
    /// The CPUs that the process is allowed to use.
    pub cpus: Vec<Cpu>,
}

/// A hardware thread.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Cpu {
    /// The number by which the operating system knows it.
    pub id: usize,
    /// Its core, which is unique within a package.
    pub core: usize,
    /// Its package, or socket.
    pub package: usize,
    /// Its NUMA node.
    pub node: usize,
}

impl Machine {
    /// Reads the affinity mask of the calling thread, which the harness never
    /// pins.
    pub(crate) fn detect() -> Self {
        let allowed = core_affinity::get_core_ids().filter(|ids| !ids.is_empty());
        let ids: Vec<usize> = match allowed {
            Some(ids) => ids.iter().map(|core| core.id).collect(),
            None => (0..std::thread::available_parallelism().map_or(1, usize::from)).collect(),
        };
        let sysfs = Path::new("/sys/devices/system/cpu");
        Self {
            os: std::env::consts::OS.to_owned(),
            arch: std::env::consts::ARCH.to_owned(),
            kernel: read("/proc/sys/kernel/osrelease"),
            cpu_model: cpu_model(),
            cpus: ids.into_iter().map(|id| Cpu::locate(sysfs, id)).collect(),
        }
    }

    pub(crate) fn cpu(&self, id: usize) -> Option<&Cpu> {
        self.cpus.iter().find(|cpu| cpu.id == id)
    }
}

impl Cpu {
    fn locate(sysfs: &Path, id: usize) -> Self {
        let dir = sysfs.join(format!("cpu{id}"));
        // The number that a file begins with, which for a list is its lowest.
        let topology = |file: &str| {
            let text = read(dir.join("topology").join(file))?;
            text.split([',', '-']).next()?.parse().ok()
        };
        let mut entries = fs::read_dir(&dir).into_iter().flatten().flatten();
        let node = entries.find_map(|entry| {
            entry
                .file_name()
                .to_str()?
                .strip_prefix("node")?
                .parse()
                .ok()
        });
        Self {
            id,
            // `core_id` may repeat within a package, from one die or cluster to the next.
            core: topology("thread_siblings_list").unwrap_or(id),
            package: topology("physical_package_id").unwrap_or(0),
            node: node.unwrap_or(0),
        }
    }
}

fn read(path: impl AsRef<Path>) -> Option<String> {
    Some(fs::read_to_string(path).ok()?.trim().to_owned())
}

fn cpu_model() -> Option<String> {
    let info = read("/proc/cpuinfo")?;
    let line = info.lines().find(|line| line.starts_with("model name"))?;
    Some(line.split_once(':')?.1.trim().to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cores_are_told_apart_by_their_siblings_or_else_assumed_flat() {
        let sysfs = tempfile::tempdir().unwrap();
        for (id, siblings) in [(4, "4,9\n"), (9, "4,9\n"), (7, "6-7\n")] {
            let dir = sysfs.path().join(format!("cpu{id}"));
            fs::create_dir_all(dir.join("node3")).unwrap();
            fs::create_dir_all(dir.join("topology")).unwrap();
            fs::write(dir.join("topology/core_id"), "0\n").unwrap();
            fs::write(dir.join("topology/thread_siblings_list"), siblings).unwrap();
            fs::write(dir.join("topology/physical_package_id"), "1\n").unwrap();
        }

        let places = [4, 9, 7, 2].map(|id| {
            let cpu = Cpu::locate(sysfs.path(), id);
            (cpu.core, cpu.package, cpu.node)
        });
        assert_eq!(places, [(4, 1, 3), (4, 1, 3), (6, 1, 3), (2, 0, 0)]);
    }
}
