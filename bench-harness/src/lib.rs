//! Compares locks for throughput, fairness and waiting on pinned threads.
