//! The program, with the shipped locks on it.

#![cfg(lock_simulator)]

use lock_simulator::locks;
use serde_json::{Value, json};
use std::fs;
use std::path::Path;
use std::process::Command;

/// The exit code, the output and the complaints of a run in `folder`. A `␣` is a space within a word.
fn simulate(folder: &Path, flags: &str) -> (i32, String, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_simulate"));
    let output = command
        .current_dir(folder)
        .args(flags.split(' ').map(|word| word.replace('␣', " ")))
        .output()
        .unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
    (output.status.code().unwrap(), out, err)
}

fn runs(flags: &str) -> Vec<Value> {
    let folder = tempfile::tempdir().unwrap();
    let (code, _, complaint) = simulate(folder.path(), &format!("{flags} --json runs.json"));
    assert_eq!(code, 0, "{complaint}");
    let json: Value =
        serde_json::from_slice(&fs::read(folder.path().join("runs.json")).unwrap()).unwrap();
    json["simulated"].as_array().unwrap().clone()
}

fn assert_near(run: &Value, field: &str, expected: f64) {
    let found = run[field].as_f64().unwrap();
    assert!(
        (found - expected).abs() <= 0.01 * expected,
        "{field} is {found}, not {expected}"
    );
}

fn server() -> Value {
    serde_json::from_str(include_str!("../machines/server.json")).unwrap()
}

/// A run fails if a lock lets a writer in beside another thread, or leaves a thread waiting.
#[test]
fn every_lock_excludes_and_ends_under_every_kind_of_load() {
    for load in [
        "--cores 1,5",
        "--cores 2 --threads 5",
        "--cores 4 --reads 90",
        "--cores 4 --own 99.9",
        "--cores 3 --hold 50us",
        "--machine numa-q --cores 8",
        "--machine vm",
        "--machine xeon --cores 5 --lines 3 --reads 50",
    ] {
        let runs = runs(&format!("{load} --outside 200ns --duration 5ms"));
        let has_run = |name: &str| {
            runs.iter()
                .any(|run| run["lock"] == name && run["throughput"] != 0.0)
        };
        assert!(locks::ALL.iter().all(|lock| has_run(lock.name)), "{load}");
    }
}

/// In a convoy a thread sleeps or yields for every few acquisitions, and nobody steps aside. The time is
/// simulated, so the throughput is the same on every run.
#[test]
fn strict_locks_form_no_convoy_when_threads_outnumber_cores() {
    for load in [
        "--cores 16 --threads 17,32 --hold 20ns --outside 20ns --duration 10ms",
        "--machine vm --threads 3,8 --duration 60ms",
    ] {
        for run in runs(&format!("--locks fair {load}")) {
            assert!(run["sleeps"].as_f64().unwrap() < 0.05, "{run}");
            assert!(run["throughput"].as_f64().unwrap() > 0.4, "{run}");
        }
    }
}

#[test]
fn a_seed_decides_the_outcome_whatever_ran_before() {
    let flags = "--cores 8 --own 90 --hold 3us --outside 100ns --duration 1ms";
    let forwards = runs(&format!("{flags} --jobs 1"));
    let names: Vec<_> = locks::ALL.iter().rev().map(|lock| lock.name).collect();
    let mut backwards = runs(&format!("{flags} --jobs 3 --locks {}", names.join(",")));
    backwards.reverse();
    assert_eq!(forwards, backwards);
    let reseeded = runs(&format!("{flags} --seed 2"));
    assert_ne!(
        forwards[0]["longest_visit_ns"],
        reseeded[0]["longest_visit_ns"]
    );
}

/// A visit is a swap of 5 ns, four accesses of 0.5 ns and the work. Ticks take 0.2%.
#[test]
fn a_lone_thread_pays_for_its_instructions() {
    let run = &runs("--locks model-tas --cores 1 --hold 13ns --outside 20ns")[0];
    assert_near(run, "throughput", 25.0);
    assert_near(run, "cpu_ns", 40.0);
    assert_near(run, "transfers", 0.0);
}

/// The lock is never idle, everybody spins, and each waits for the others' holds of 50 to 150 µs.
#[test]
fn long_holds_follow_each_other() {
    let run = &runs("--locks mcs-spin --cores 4 --hold 100us --outside 0ns --duration 40ms")[0];
    assert_near(run, "throughput", 0.01);
    assert_near(run, "cpu_ns", 400_000.0);
    assert_near(run, "fairness", 1.0);
    assert!((400e3..610e3).contains(&run["longest_visit_ns"].as_f64().unwrap()));
}

#[test]
fn a_second_wake_up_time_gives_what_it_would_alone() {
    let flags = "--locks model-barging,model-ttas --cores 4 --hold 20us";
    let both = runs(&format!("{flags} --wake-up 8us,25us"));
    assert_eq!(both[2..], runs(&format!("{flags} --wake-up 25us")));
    assert_ne!(both[0]["throughput"], both[2]["throughput"]);
}

#[test]
fn targets_set_the_exit_code() {
    let check = |flags| {
        simulate(
            Path::new("."),
            &format!("--targets --misses --locks ticket {flags}"),
        )
    };
    let (code, out, _) = check("--cores 2 --hold 20ns --outside 10us --wake-up 8us");
    assert!(
        code == 0 && out.contains("1 of 1") && !out.contains("misses"),
        "{out}"
    );
    // Waiters for so long a hold sleep, and cannot be woken in time.
    let (code, out, _) =
        check("--cores 2,3 --hold 1ms --outside 0ns --wake-up 10ms --duration 50ms");
    assert!(code == 1 && out.contains("misses"), "{out}");
}

#[test]
fn flags_are_read_as_the_harness_reads_them() {
    let plain =
        "--locks ticket,mcs,model-tas --cores 2,3,4 --threads 1,2 --hold 1us,2us --machine vm";
    let loose =
        "--locks Ticket,␣mcs␣,MODEL-TAS --cores 2-4 --threads 1,␣2-2 --hold 1µs,␣2US --machine VM";
    let [plain, loose] = [plain, loose].map(|flags| runs(&format!("{flags} --duration 50us")));
    assert_eq!((plain.len(), &plain), (3 * 3 * 2 * 2, &loose));
}

#[test]
fn the_bounded_locks_have_their_own_names_and_the_old_one() {
    let names = |locks| {
        let runs = runs(&format!("--locks {locks} --cores 2 --duration 50us"));
        Vec::from_iter(runs.iter().map(|run| run["lock"].clone()))
    };
    assert_eq!(names("bounded"), ["bounded"]);
    assert_eq!(names("ticket-bounded,clh-bounded"), ["bounded"]);
    assert_eq!(
        names("All-Bounded,ticket-bounded"),
        ["bounded", "bounded-rw"]
    );
}

#[test]
fn files_may_have_a_byte_order_mark_and_old_names() {
    let folder = tempfile::tempdir().unwrap();
    let load = json!({ "hold_ns": 13, "outside_ns": 20, "lines": 1, "reads_per_million": 0 });
    let lock = json!({ "name": "old", "simulated_as": "ticket-bounded", "throughputs": [20] });
    let measured = json!({ "machine": server(), "settings": [[1, load]], "locks": [lock] });
    for (flags, json) in [
        ("--locks mcs --cores 2 --machine", server()),
        ("--compare", measured),
    ] {
        let read = |bytes: Vec<u8>| {
            fs::write(folder.path().join("file"), bytes).unwrap();
            simulate(folder.path(), &format!("{flags} file --duration 50us"))
        };
        let plain = read(json.to_string().into());
        assert_eq!(plain.0, 0, "{}", plain.2);
        let marked = format!("\u{feff}{json}");
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            assert_eq!(read(marked.encode_utf16().flat_map(order).collect()), plain);
        }
        assert_eq!(read(marked.into()), plain);
        let (code, _, complaint) = read(b"{\"name\": \"caf\xe9\"}".into());
        assert!(code == 2 && complaint.contains("not UTF-8"), "{complaint}");
    }
}

/// `vm.json` names neither rule.
#[test]
fn the_optional_rules_are_off_unless_a_file_names_them() {
    let folder = tempfile::tempdir().unwrap();
    let vm: Value = serde_json::from_str(include_str!("../machines/vm.json")).unwrap();
    let run = |machine: &Value| {
        let path = folder.path().join("machine.json");
        fs::write(&path, machine.to_string()).unwrap();
        let path = path.to_str().unwrap().replace(' ', "␣");
        let load = "--locks model-ticket --hold 20ns --outside 20ns --lines 4 --duration 100us";
        runs(&format!("{load} --machine {path}")).remove(0)
    };
    let plain = run(&vm);
    assert_eq!(plain["machine"], vm);
    for rule in ["migratory", "overlapping_misses"] {
        let mut machine = vm.clone();
        machine[rule] = false.into();
        assert_eq!(run(&machine), plain);
        machine[rule] = true.into();
        let faster = run(&machine);
        assert_eq!(faster["machine"], machine);
        assert!(faster["throughput"].as_f64() > plain["throughput"].as_f64());
    }
}

#[test]
fn the_target_across_nodes_is_judged_only_where_nodes_are_apart() {
    let check = |flags| {
        let point = "--targets --locks fairlock-spin --hold 1us --outside 1us --wake-up 8us";
        simulate(Path::new("."), &format!("{point} --duration 100us {flags}")).1
    };
    assert!(check("--cores 8").contains("2 × 4 cores, 200 ns in, 20 ns out, 8 lines"));
    for flags in ["--cores 4", "--cores 8 --machine vm"] {
        let out = check(flags);
        assert!(
            out.contains("mcs-spin") && !out.contains("8 lines"),
            "{out}"
        );
    }
}

/// The shipped lock, from the machine's topology to the order of service.
#[test]
fn a_busy_fairlock_changes_node_twice_a_round() {
    let load = "--machine numa-q --cores 8 --outside 0ns --duration 20ms";
    for run in runs(&format!("--locks fairlock,fairlock-spin {load} --seed 5")) {
        assert_near(&run, "node_changes", 2.0 / 8.0);
        assert_near(&run, "fairness", 1.0);
    }
}

#[test]
fn a_stall_is_an_outcome_and_a_miss() {
    let folder = tempfile::tempdir().unwrap();
    let flags = "--locks ticket --cores 2 --hold 1ms --duration 10us";
    let (code, out, _) = simulate(folder.path(), &format!("{flags} --svg chart.svg"));
    assert!(code == 0 && out.contains("stalled"), "{out}");
    let svg = fs::read_to_string(folder.path().join("chart.svg")).unwrap();
    assert!(!svg.contains("<circle") && !svg.contains("NaN"));
    assert_eq!(simulate(folder.path(), &format!("{flags} --targets")).0, 1);
}

#[test]
fn a_comparison_gives_the_error_against_the_measurement() {
    let folder = tempfile::tempdir().unwrap();
    let load = json!({ "hold_ns": 13, "outside_ns": 20, "lines": 1, "reads_per_million": 0 });
    let lock = json!({ "name": "real", "simulated_as": "model-tas", "throughputs": [20] });
    let file = json!({ "machine": server(), "settings": [[1, load]], "locks": [lock] });
    fs::write(folder.path().join("real.json"), file.to_string()).unwrap();
    let (_, out, complaint) = simulate(folder.path(), "--compare real.json");
    assert!(out.contains(", +25%"), "{out}{complaint}");
}

/// With a swap of 15 ns in place of 5, a visit takes 50 ns in place of 40.
#[test]
fn each_state_is_compared_on_its_own_machine_and_may_have_gaps() {
    let folder = tempfile::tempdir().unwrap();
    let load = json!({ "hold_ns": 13, "outside_ns": 20, "lines": 1, "reads_per_million": 0 });
    let state = |throughputs: Value| {
        let lock =
            json!({ "name": "real", "simulated_as": "model-tas", "throughputs": throughputs });
        json!({ "machine": server(), "settings": [[2, load], [1, load]], "locks": [lock] })
    };
    let compare = |mut other: Value| {
        other["machine"]["nanoseconds"]["atomic"] = 15.into();
        let mut file = state(json!([null, 20]));
        file["other_states"] = json!([other]);
        fs::write(folder.path().join("real.json"), file.to_string()).unwrap();
        simulate(folder.path(), "--compare real.json")
    };
    let (_, out, complaint) = compare(state(json!([null, 40])));
    let rows = Vec::from_iter(out.lines().filter(|row| row.starts_with("| real")));
    assert_eq!(rows.len(), 2, "{out}{complaint}");
    for (row, error) in rows.iter().zip([", +25%", ", -50%"]) {
        assert!(row.contains("– |") && row.contains(error), "{row}");
    }
    for broken in [json!([null, null]), json!([40]), json!([0, 40])] {
        assert_eq!(compare(state(broken)).0, 2);
    }
}

#[test]
fn a_chart_has_a_point_for_each_case_and_keeps_a_name_as_text() {
    let folder = tempfile::tempdir().unwrap();
    let mut machine = server();
    machine["name"] = "<script>&\u{1b}\u{fffe}".into();
    fs::write(folder.path().join("mine.json"), machine.to_string()).unwrap();
    let flags = "--machine mine.json --locks spin --cores 1,2,3 --svg chart.svg";
    assert_eq!(simulate(folder.path(), flags).0, 0);
    let svg = fs::read_to_string(folder.path().join("chart.svg")).unwrap();
    assert!(
        svg.contains("&lt;script&gt;&amp;") && !svg.contains("<script") && !svg.contains("NaN")
    );
    assert!(!svg.contains(['\u{1b}', '\u{fffe}']));
    assert_eq!(svg.matches("<circle").count(), 4 * 3);
}

#[test]
fn bad_input_is_refused_with_its_cause_and_costs_no_file() {
    let folder = tempfile::tempdir().unwrap();
    let file = |name, text: String| fs::write(folder.path().join(name), text).unwrap();
    for (name, cost, value) in [
        ("free", "pause", 0),
        ("negative", "wake", -1),
        ("misspelt", "paws", 1),
    ] {
        let mut machine = server();
        machine["nanoseconds"][cost] = value.into();
        file(name, machine.to_string());
    }
    file("old.json", "kept".into());
    for (flags, cause) in [
        ("--locks tickt", "the locks are fairlock, ticket"),
        ("--cores 129", "from 1 to 128"),
        ("--cores 2-129", "from 1 to 128"),
        ("--cores 4-2", "the smaller number first"),
        ("--cores 2-", "from 1 to 128"),
        ("--threads 0", "from 1 to 1024"),
        ("--hold 20", "with its unit"),
        ("--hold 1h", "the longest time"),
        ("--reads 101", "percentage"),
        ("--machine laptop", "server, vm, numa-q"),
        ("--machine free", "`pause` must take some time"),
        ("--machine negative", "not a length of time"),
        ("--machine misspelt", "unknown field `paws`"),
        ("--compare free", "not the output of `measure --locks`"),
        ("--targets --locks model-tas", "has a simulated target"),
        ("--targets --threads 3", "cannot be used with"),
        ("--papers --cores 3", "cannot be used with"),
        ("--quick", "--targets"),
        ("--svg missing/chart.svg", "cannot write missing/chart.svg"),
        ("--svg old.json", "the same file"),
        ("--duration 0s", "more than zero"),
    ] {
        let (code, _, complaint) = simulate(folder.path(), &format!("{flags} --json old.json"));
        assert!(
            code == 2 && complaint.contains(cause),
            "{flags}: {complaint}"
        );
    }
    assert_eq!(fs::read(folder.path().join("old.json")).unwrap(), b"kept");
}
