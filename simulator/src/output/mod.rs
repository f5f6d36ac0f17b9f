//! Tables and charts.

mod chart;
mod table;

pub use chart::{Panel, Series, chart};
pub use table::{Table, figure};
