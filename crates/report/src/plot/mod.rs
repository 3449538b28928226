//! Plots, described apart from how they are drawn.

mod chart;
pub(crate) mod convert;
mod description;
mod layouts;
mod results;
mod svg;
mod view;

pub use crate::math::label;
pub use description::{Axis, Ink, Mark, Plot, Point, Series};
pub(crate) use layouts::{of_all_states, of_table};
pub use results::Plotted;
pub(crate) use results::spectrum;
pub use svg::render;
pub(crate) use svg::{PANEL_SIZE, render_each};
pub use view::View;
