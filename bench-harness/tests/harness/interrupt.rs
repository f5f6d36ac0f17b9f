//! Ctrl-C in the middle of a run.

use std::fs;
use std::path::Path;

use bench_harness::{Access, Harness, Workload};

use crate::common::{BRIEFLY, run_custom};

/// Presses Ctrl-C as its first thread starts.
struct Impatient;

impl Workload for Impatient {
    type Worker = ();

    fn worker(&self, _: usize) {
        signal_hook::low_level::raise(signal_hook::consts::SIGINT).unwrap();
    }

    fn next(&self, (): &mut ()) -> Access {
        Access::exclusive(0)
    }

    fn section(&self, (): &mut (), _: Access) {}
}

#[test]
fn what_is_finished_is_printed_and_replaces_no_earlier_file() {
    // The process that `run_custom` starts comes this way too, and never cleans up.
    let dir = Path::new(env!("CARGO_TARGET_TMPDIR"));
    let [old, new] = ["interrupted.html", "interrupted.json"].map(|name| dir.join(name));
    fs::write(&old, "earlier").unwrap();
    let _ = fs::remove_file(&new);

    let harness = Harness::new().workload("impatient", |_| Impatient);
    let args = format!("{BRIEFLY} --locks std --threads 1 --workloads uncontended,impatient,hogs");
    let files = [
        "--html",
        old.to_str().unwrap(),
        "--json",
        new.to_str().unwrap(),
    ];
    let run = run_custom(&harness, &args, &files).exited(130);

    assert!(
        run.stdout.contains("uncontended: 1 ") && !run.stdout.contains("hogs"),
        "{run:?}"
    );
    assert!(
        run.stdout.contains("cut short after 1 of 3 cases"),
        "{run:?}"
    );
    assert_eq!(fs::read_to_string(old).unwrap(), "earlier");
    assert!(
        fs::read_to_string(new)
            .unwrap()
            .contains("\"uncontended\",")
    );
}
