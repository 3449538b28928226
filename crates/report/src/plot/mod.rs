//! Plots, described apart from how they are drawn.

mod chart;
mod description;
mod layouts;
mod results;
mod svg;

pub use description::{Ink, Mark, Plot, Point, Series};
pub(crate) use layouts::{of_all_states, of_table};
pub use results::Plotted;
pub(crate) use results::spectrum;
pub use svg::render;
