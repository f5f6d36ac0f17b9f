//! FIFO MCS and CLH queue mutexes that replace parking_lot::Mutex.
