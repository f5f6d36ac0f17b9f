//! Who owns a bias, and what that thread is doing.
//!
//! A thread that wants a bias gets a *record* on the heap, and a lock names its owner by that
//! record's address, the [`Token`]. A guest reaches all it needs through the token. So no table is
//! consulted, nothing is locked, and a token means the same in every copy of this crate and on both
//! sides of a `fork`. A thread has one record for each copy, and is a guest to its other selves.
//!
//! An owner may stall for any time between checking that it is the owner and acting on that. So it
//! does both within a [`step`], which it announces in its record, and whoever takes the bias away
//! looks there first. The announcement is outside the lock, so ending it is safe even if the lock
//! has been freed by then. (A mutex's holder needs no record for that: see `adaptive::biased`.)

mod current;
mod record;
mod slot;

pub(crate) use current::{enrol, is_current, is_enrolled, last_step, own_token, rest, step};
pub(crate) use record::{Share, Token};
pub(crate) use slot::{OwnerSlot, name_owner};
