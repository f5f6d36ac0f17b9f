//! One test suite applied to every lock.
