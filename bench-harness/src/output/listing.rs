//! The answer to `--list`.

use serde::Serialize;

use super::document::{Document, Table};
use crate::request::registry::Registry;

const WORKLOAD: &str = "workload";

#[derive(Serialize)]
pub(super) struct Item<'a> {
    pub(super) name: &'a str,
    pub(super) kind: &'static str,
    pub(super) about: &'static str,
    /// The size of a lock.
    pub(super) bytes: Option<usize>,
    /// The points of a sweep.
    pub(super) points: Vec<&'a str>,
}

pub(super) fn items(registry: &Registry) -> Vec<Item<'_>> {
    let locks = registry.locks.iter().map(|lock| Item {
        name: &lock.name,
        kind: if lock.reader_writer {
            "rwlock"
        } else {
            "mutex"
        },
        about: lock.about,
        bytes: Some(lock.size),
        points: Vec::new(),
    });
    let workloads = registry.workloads.iter().map(|workload| Item {
        name: &workload.name,
        kind: WORKLOAD,
        about: workload.about,
        bytes: None,
        points: workload.labels(),
    });
    locks.chain(workloads).collect()
}

pub(super) fn document(items: &[Item<'_>]) -> Document {
    let mut locks = Table::new(&["name", "kind", "bytes", "description"], 2..3);
    let mut workloads = Table::new(&["name", "description"], 0..0);
    for item in items {
        let (name, about) = (item.name.to_owned(), item.about.to_owned());
        match item.bytes {
            Some(bytes) => locks.push(vec![name, item.kind.to_owned(), bytes.to_string(), about]),
            None => workloads.push(vec![name, about]),
        }
        if !item.points.is_empty() {
            let points = format!("points: {}", item.points.join(", "));
            for line in textwrap::wrap(&points, 60) {
                workloads.push(vec![String::new(), line.into_owned()]);
            }
        }
    }

    let mut document = Document::default();
    document.heading("Locks");
    document.table(locks);
    document.heading("Workloads");
    document.table(workloads);
    document
}
