//! A FIFO ticket mutex that replaces parking_lot::Mutex.
