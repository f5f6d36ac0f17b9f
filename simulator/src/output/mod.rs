//! Tables, and the forms that they take.

mod table;

pub use table::{Table, figure};
