//! What else takes the CPUs during a run: other processes, the host of a virtual
//! machine, or a quota. Only Linux says.

use std::fs;
use std::path::Path;
use std::time::Instant;

use cpu_time::ProcessTime;

/// The kernel counts in ticks of 10 ms, so a reading needs this many for each CPU.
const MIN_TICKS: f64 = 40.0;
/// The shares of the CPUs that are worth a note.
const BUSY: f64 = 0.10;
const STOLEN: f64 = 0.05;

/// Watches some CPUs, and remembers the worst spell.
pub(crate) struct Gauge {
    cpus: Vec<usize>,
    last: (Ticks, Instant, ProcessTime),
    others: f64,
    stolen: f64,
}

impl Gauge {
    pub(crate) fn new(cpus: &[usize]) -> Self {
        Self {
            cpus: cpus.to_vec(),
            last: Self::reading(cpus),
            others: 0.0,
            stolen: 0.0,
        }
    }

    /// Ends a spell, if it is long enough to judge.
    pub(crate) fn look(&mut self) {
        let now = Self::reading(&self.cpus);
        let available = (now.1 - self.last.1).as_secs_f64() * self.cpus.len() as f64;
        let own = now.2.duration_since(self.last.2).as_secs_f64() / available;
        if self.record(now.0, own) {
            self.last = now;
        }
    }

    pub(crate) fn notes(&self) -> Vec<String> {
        let note = |share: f64, limit: f64, who: &str| {
            let percent = share * 100.0;
            (share > limit).then(|| format!("{who} up to {percent:.0}% of the CPU time, which lowers throughput and lengthens stalls."))
        };
        let notes = [
            note(self.others, BUSY, "Other processes used"),
            note(
                self.stolen,
                STOLEN,
                "The host of this virtual machine stole",
            ),
            quota_note(Path::new("/"), self.cpus.len()),
        ];
        notes.into_iter().flatten().collect()
    }

    /// `own` is this process's share of the CPUs since the last reading.
    fn record(&mut self, now: Ticks, own: f64) -> bool {
        let (then, enough) = (self.last.0, MIN_TICKS * self.cpus.len() as f64);
        let all = now.all - then.all;
        if all >= enough {
            self.others = self.others.max((now.busy - then.busy) / all - own);
            self.stolen = self.stolen.max((now.stolen - then.stolen) / all);
        }
        all >= enough
    }

    fn reading(cpus: &[usize]) -> (Ticks, Instant, ProcessTime) {
        let stat = fs::read_to_string("/proc/stat").unwrap_or_default();
        (
            Ticks::parse(&stat, cpus),
            Instant::now(),
            ProcessTime::now(),
        )
    }
}

#[derive(Clone, Copy, Default)]
struct Ticks {
    all: f64,
    busy: f64,
    stolen: f64,
}

impl Ticks {
    fn parse(stat: &str, cpus: &[usize]) -> Self {
        let mut sum = Self::default();
        for line in stat.lines() {
            let mut words = line.split_whitespace();
            let cpu = words
                .next()
                .and_then(|name| name.strip_prefix("cpu")?.parse().ok());
            let counts: Vec<f64> = words.take(8).map_while(|word| word.parse().ok()).collect();
            if let (Some(cpu), &[user, nice, system, _idle, _io, _irq, _soft_irq, stolen]) =
                (cpu, &counts[..])
                && cpus.contains(&cpu)
            {
                sum.all += counts.iter().sum::<f64>();
                sum.busy += user + nice + system;
                sum.stolen += stolen;
            }
        }
        sum
    }
}

fn quota_note(root: &Path, cpus: usize) -> Option<String> {
    let quota = quota(root).filter(|&quota| quota < cpus as f64)?;
    Some(format!(
        "A cgroup allows the time of only {quota:.1} of the {cpus} CPUs, and stops every thread when that is spent."
    ))
}

/// The tightest limit on this process's cgroup or one above it, in CPUs.
fn quota(root: &Path) -> Option<f64> {
    let read = |dir: &Path, file: &str| fs::read_to_string(dir.join(file)).ok();
    let limit = |dir: &Path| {
        let version_1 =
            || Some(read(dir, "cpu.cfs_quota_us")? + " " + &read(dir, "cpu.cfs_period_us")?);
        let text = read(dir, "cpu.max").or_else(version_1)?;
        // No limit is spelled `max` or `-1`.
        let mut numbers = text.split_whitespace().map(|word| word.parse::<u32>().ok());
        Some(f64::from(numbers.next()??) / f64::from(numbers.next()??))
    };
    let tightest = |line: &str| {
        let (controllers, path) = line.split_once(':')?.1.split_once(":/")?;
        let mount = match controllers {
            "" => root.join("sys/fs/cgroup"),
            _ if controllers.split(',').any(|name| name == "cpu") => root.join("sys/fs/cgroup/cpu"),
            _ => return None,
        };
        Path::new(path)
            .ancestors()
            .filter_map(|group| limit(&mount.join(group)))
            .reduce(f64::min)
    };
    read(root, "proc/self/cgroup")?
        .lines()
        .filter_map(tightest)
        .reduce(f64::min)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The notes after CPU 1 has counted `ticks`, of which this process had `own`.
    fn notes(ticks: &str, own: f64) -> String {
        let mut gauge = Gauge::new(&[1]);
        gauge.last.0 = Ticks::default();
        let stat =
            format!("cpu 9 9 9 9 9 9 9 9\ncpu0 900 0 0 0 0 0 0 900\ncpu1 {ticks} 0 0\nintr 1");
        gauge.record(Ticks::parse(&stat, &[1]), own);
        gauge.notes().concat()
    }

    #[test]
    fn time_that_went_elsewhere_is_noted() {
        assert!(notes("80 0 20 0 0 0 0 0", 0.5).contains("processes used up to 50%"));
        assert!(notes("65 0 0 0 0 0 0 35", 0.65).contains("stole up to 35%"));
        assert!(
            !notes("90 0 8 1 0 0 0 1", 0.95).contains('%'),
            "a quiet machine"
        );
        assert!(
            !notes("3 0 0 0 0 0 0 1", 0.0).contains('%'),
            "too few ticks"
        );
    }

    #[test]
    fn a_quota_is_found_in_either_version_and_in_a_parent() {
        let note = |files: &[(&str, &str)]| {
            let root = tempfile::tempdir().unwrap();
            for (path, text) in files {
                let path = root.path().join(path);
                fs::create_dir_all(path.parent().unwrap()).unwrap();
                fs::write(path, text).unwrap();
            }
            quota_note(root.path(), 2).unwrap_or_default()
        };
        let second = |parent| {
            note(&[
                ("proc/self/cgroup", "0::/pod/job\n"),
                ("sys/fs/cgroup/pod/job/cpu.max", "max 100000\n"),
                ("sys/fs/cgroup/pod/cpu.max", parent),
            ])
        };
        let first = |quota| {
            note(&[
                ("proc/self/cgroup", "3:cpuset:/\n2:cpu,cpuacct:/unseen\n"),
                ("sys/fs/cgroup/cpu/cpu.cfs_quota_us", quota),
                ("sys/fs/cgroup/cpu/cpu.cfs_period_us", "100000\n"),
            ])
        };
        assert!(second("150000 100000\n").contains("only 1.5 of the 2"));
        assert!(first("50000\n").contains("only 0.5 of the 2"));
        assert_eq!([second("200000 100000\n"), first("-1\n")], ["", ""]);
    }
}
