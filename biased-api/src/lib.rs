//! Mutexes and reader-writer locks biased to one thread or to readers.
