//! The `bench-harness` command, with the built-in locks and workloads.

fn main() -> std::process::ExitCode {
    bench_harness::Harness::new().main()
}
