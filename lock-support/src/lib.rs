//! Waiting, fences and adapters shared by the fair and biased locks.
