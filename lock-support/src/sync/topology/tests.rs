//! Topologies given as the files that Linux would show.

use super::*;
use std::collections::{BTreeMap, HashMap};
use std::string::{String, ToString};
use std::vec::Vec;
use std::{format, vec};

#[derive(Default)]
struct Files(HashMap<String, String>);

impl Files {
    fn new(online: &str) -> Self {
        Self::default().with("cpu/online", online)
    }

    fn with(mut self, path: &str, list: &str) -> Self {
        self.0.insert(path.into(), format!("{list}\n"));
        self
    }

    fn nodes(self, online: &str, lists: &[&str]) -> Self {
        let numbers = members(online).into_iter().zip(lists);
        numbers.fold(self.with("node/online", online), |files, (node, list)| {
            files.with(&format!("node/node{node}/cpulist"), list)
        })
    }

    fn caches(mut self, index: usize, lists: &[impl AsRef<str>]) -> Self {
        for list in lists.iter().map(AsRef::as_ref) {
            for cpu in members(list) {
                let path = format!("cpu/cpu{cpu}/cache/index{index}/shared_cpu_list");
                self = self.with(&path, list);
            }
        }
        self
    }

    /// The neighbourhoods in order, having checked what is said to come before each.
    fn neighbourhoods(&self) -> Vec<Vec<usize>> {
        let read = |path: Arguments<'_>| {
            let text = self.0.get(&path.to_string());
            text.map_or("", String::as_str).bytes()
        };
        let mut found = BTreeMap::<_, Vec<_>>::new();
        let count = survey(read, |cpu, before| {
            found.entry(before).or_default().push(cpu)
        });
        let mut seen = 0;
        for (&before, cpus) in &found {
            assert_eq!(before, seen);
            seen += cpus.len() as u16;
        }
        assert_eq!(count, seen);
        found.into_values().collect()
    }

    #[track_caller]
    fn assert_has(&self, lists: &[&str]) {
        let expected = Vec::from_iter(lists.iter().map(|list| members(list)));
        assert_eq!(self.neighbourhoods(), expected);
    }
}

fn members(list: &str) -> Vec<usize> {
    Set::parse(list.bytes()).iter().collect()
}

#[test]
fn lists_are_read_as_far_as_they_make_sense() {
    assert_eq!(members("0-2,7,63-65\n"), [0, 1, 2, 7, 63, 64, 65]);
    assert_eq!(members("5"), [5]);
    assert_eq!(members("1,2 3"), [1, 2]);
    assert_eq!(
        members("1022-99999999999999999999999,4096,3"),
        [3, 1022, 1023]
    );
    for nothing in ["", "\n", "-", "3-", "9-2", ",1", "none", "\u{ff}"] {
        assert_eq!(members(nothing), [0; 0], "{nothing}");
    }
}

#[test]
fn one_shared_cache_is_one_neighbourhood() {
    let files = Files::new("0-3").nodes("0", &["0-3"]);
    let files = files.caches(2, &["0,2", "1,3"]).caches(3, &["0-3"]);
    files.assert_has(&["0-3"]);
}

#[test]
fn sockets_that_are_numbered_alternately_come_apart() {
    let sockets = ["0,2,4,6", "1,3,5,7"];
    let files = Files::new("0-7").caches(3, &sockets);
    files.assert_has(&sockets);
    files.nodes("0-1", &sockets).assert_has(&sockets);
}

#[test]
fn the_caches_of_a_node_come_together() {
    let files = Files::new("0-7").nodes("0-1", &["0,2,4,6", "1,3,5,7"]);
    let files = files.caches(3, &["0,4", "1,5", "2,6", "3,7"]);
    files.assert_has(&["0,4", "2,6", "1,5", "3,7"]);
}

/// Two sockets of eight chiplets of eight cores, whose second hardware threads are numbered last.
#[test]
fn hardware_threads_that_are_numbered_far_apart_stay_together() {
    let chiplet = |at| format!("{at}-{},{}-{}", at + 7, at + 128, at + 135);
    let chiplets = Vec::from_iter((0..128).step_by(8).map(chiplet));
    let files = Files::new("0-255").nodes("0-1", &["0-63,128-191", "64-127,192-255"]);
    let expected = Vec::from_iter(chiplets.iter().map(String::as_str));
    files.caches(3, &chiplets).assert_has(&expected);
}

#[test]
fn nodes_divide_a_cache_that_spans_them() {
    let files = Files::new("0-7").nodes("0-1", &["0-1,4-5", "2-3,6-7"]);
    files
        .caches(3, &["0-7"])
        .assert_has(&["0-1,4-5", "2-3,6-7"]);
}

#[test]
fn the_last_level_may_be_the_second() {
    let files = Files::new("0-3").caches(0, &["0", "1", "2", "3"]);
    files.caches(2, &["0,3", "1-2"]).assert_has(&["0,3", "1-2"]);
}

#[test]
fn nodes_may_be_sparse_or_empty_and_cpus_offline_or_in_no_node() {
    let files = Files::new("0-2,5-7").nodes("0,2,8", &["4-6", "", "0-3"]);
    files.assert_has(&["5-6", "0-2", "7"]);
}

#[test]
fn cpus_beyond_the_table_are_left_out() {
    let files = Files::new("0-2047").nodes("0-2", &["0-999", "1000-1999", "2000-2047"]);
    files.assert_has(&["0-999", "1000-1023"]);
}

#[test]
fn missing_files_leave_less_known() {
    Files::default().assert_has(&[]);
    Files::new("0-3").assert_has(&["0-3"]);
}

#[test]
fn real_files_are_read_whole_and_missing_ones_leave_errno_alone() {
    // The second is longer than the buffer.
    for path in [
        "cpu/online",
        "../../../proc/self/limits",
        "no/such/file",
        &"x".repeat(200),
    ] {
        let expected = std::fs::read(format!("/sys/devices/system/{path}")).unwrap_or_default();
        assert!(std::fs::read("/").is_err());
        let found = file::keeping_errno(|| Vec::from_iter(file::bytes(format_args!("{path}"))));
        assert_eq!(
            std::io::Error::last_os_error().raw_os_error(),
            Some(libc::EISDIR)
        );
        assert_eq!(found, expected);
    }
}

#[test]
fn this_machine_has_a_neighbourhood_for_each_online_cpu() {
    let online = std::fs::read_to_string("/sys/devices/system/cpu/online").unwrap_or_default();
    let online = members(&online);
    let counts = online
        .iter()
        .map(|&cpu| Some(neighbourhood_of(cpu as u32)?.1 as usize));
    assert_eq!(
        Vec::from_iter(counts),
        vec![Some(online.len()); online.len()]
    );
    assert_eq!(neighbourhood_of(u32::MAX), None);
}
