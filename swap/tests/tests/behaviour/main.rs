//! What the stand-ins add to the locks, which have their own suite. `scripts/check-stand-ins`
//! checks the names and types.

mod condvar;
mod locks;
mod once;

#[cfg(not(feature = "mixed"))]
mod footprint;
#[cfg(feature = "mixed")]
mod mixed;
