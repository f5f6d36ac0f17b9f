//! A one-word round-robin mutex that replaces parking_lot::Mutex.
