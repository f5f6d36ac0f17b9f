//! What this project's locks promise, and whether they keep it.

mod families;
pub(crate) mod score;
pub(crate) mod table;
pub(crate) mod target;
