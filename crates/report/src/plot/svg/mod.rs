//! Draws plots as one SVG.

mod legend;
mod marks;
mod plane;
mod scale;
mod space;

use super::description::{Ink, Plot};
use crate::error::ReportError;
use analysis::text::printable;
use plotters::coord::Shift;
use plotters::prelude::*;

/// Plotters rounds to whole units, so everything is drawn this many times larger and scaled down.
const ZOOM: i32 = 10;
/// Lengths here are in pixels of the finished picture.
const PANEL_WIDTH: i32 = 460;
const LONE_PANEL_WIDTH: i32 = 640;
const PANEL_HEIGHT: i32 = 320;
pub(crate) const PANEL_SIZE: (i32, i32) = (PANEL_WIDTH, PANEL_HEIGHT);
const TITLE_CORNER: (i32, i32) = (12, 10);
const TITLE_HEIGHT: i32 = 30;
const LARGE_TEXT: f64 = 13.0;
const SMALL_TEXT: f64 = 11.0;
const THIN_LINE: f64 = 0.8;
const FONT: &str = "Helvetica, Arial, sans-serif";

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<std::io::Error>>;

/// The plots as one SVG, side by side in rows of two.
pub fn render(plots: &[Plot]) -> Result<String, ReportError> {
    let columns = plots.len().clamp(1, 2);
    let width = if columns == 1 { LONE_PANEL_WIDTH } else { 2 * PANEL_WIDTH };
    render_grid(&lettered(plots), columns, width)
}

/// Each plot as an SVG of its own, so that a page can arrange them to fit its width.
pub(crate) fn render_each(plots: &[Plot]) -> Result<Vec<String>, ReportError> {
    lettered(plots).chunks(1).map(|plot| render_grid(plot, 1, PANEL_WIDTH)).collect()
}

/// Each plot with its title, which starts with a letter if there are several.
fn lettered(plots: &[Plot]) -> Vec<(&Plot, String)> {
    let mut letters = ('a'..='z').filter(|_| plots.len() > 1);
    let mut title = |plot: &Plot| match plot.panel.or(letters.next()) {
        Some(letter) => format!("({letter}) {}", plot.title),
        None => plot.title.clone(),
    };
    plots.iter().map(|plot| (plot, title(plot))).collect()
}

fn render_grid(
    plots: &[(&Plot, String)],
    columns: usize,
    width: i32,
) -> Result<String, ReportError> {
    let rows = plots.len().div_ceil(columns).max(1);
    let height = PANEL_HEIGHT * rows as i32;
    let draw = |svg: &mut String| -> Drawn {
        let size = ((width * ZOOM) as u32, (height * ZOOM) as u32);
        let root = SVGBackend::with_string(svg, size).into_drawing_area();
        root.fill(&WHITE)?;
        for (area, (plot, title)) in root.split_evenly((rows, columns)).iter().zip(plots) {
            draw_panel(area, plot, title)?;
        }
        root.present()
    };
    let mut svg = String::new();
    draw(&mut svg).map_err(|error| ReportError::Draw(error.to_string()))?;
    let size = |zoom: i32| format!("width=\"{}\" height=\"{}\"", width * zoom, height * zoom);
    Ok(svg.replacen(&size(ZOOM), &format!("{} stroke-linejoin=\"round\"", size(1)), 1))
}

fn draw_panel(area: &Area<'_>, plot: &Plot, title: &str) -> Drawn {
    let corner = (TITLE_CORNER.0 * ZOOM, TITLE_CORNER.1 * ZOOM);
    area.draw(&Text::new(printable(title), corner, font(LARGE_TEXT)))?;
    let top = TITLE_HEIGHT + legend::draw(area, plot)?;
    let below = area.margin(top * ZOOM, 0, 0, 0);
    if plot.axes.len() > 2 { space::draw(&below, plot) } else { plane::draw(&below, plot) }
}

fn font(size: f64) -> TextStyle<'static> {
    // Plotters divides sizes by this when it writes them.
    const PLOTTERS_FACTOR: f64 = 1.24;
    (FONT, size * PLOTTERS_FACTOR * f64::from(ZOOM)).into_font().color(&BLACK)
}

/// A length in pixels, in the units that plotters draws in.
fn units(pixels: f64) -> u32 {
    (pixels * f64::from(ZOOM)).round() as u32
}

fn colour(ink: Ink) -> RGBColor {
    let [red, green, blue] = ink.rgb();
    RGBColor(red, green, blue)
}
