//! Plots of results, described independently of how they are drawn.
//!
//! A result that implements [`Plotted`] yields a list of [`Plot`] values, which are plain data:
//! axes, and series of points. [`View`] applies the user's choice of phase portrait and logarithmic
//! axes, and [`render`] draws plots as SVG. The Python package draws the same descriptions with
//! matplotlib.

mod chart;
pub(crate) mod convert;
mod description;
mod fit;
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
