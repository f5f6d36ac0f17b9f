//! What this project's locks promise, and whether they keep it.

mod score;
mod table;

pub(crate) use score::{Bound, Load, Measure, Score, Target, score};
pub(crate) use table::all;
