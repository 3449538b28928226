//! Draws plots as one SVG.

use super::description::{Ink, Mark, Plot, Point, Series};
use crate::error::ReportError;
use analysis::text::{printable, rounded};
use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

/// Plotters rounds to whole units, so everything is drawn this many times larger and scaled down.
const ZOOM: i32 = 10;
const PANEL: (i32, i32) = (460, 320);
const FONT: &str = "Helvetica, Arial, sans-serif";

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

/// The plots as one SVG, side by side in rows of two.
pub fn render(plots: &[Plot]) -> Result<String, ReportError> {
    let columns = plots.len().clamp(1, 2);
    let rows = plots.len().div_ceil(columns).max(1);
    let (width, height) = (if columns == 1 { 640 } else { 2 * PANEL.0 }, PANEL.1 * rows as i32);
    let mut svg = String::new();
    let draw = |svg: &mut String| -> Drawn {
        let root = SVGBackend::with_string(svg, ((width * ZOOM) as u32, (height * ZOOM) as u32))
            .into_drawing_area();
        root.fill(&WHITE)?;
        for (index, (area, plot)) in
            root.split_evenly((rows, columns)).iter().zip(plots).enumerate()
        {
            let letter = char::from_u32('a' as u32 + index as u32)
                .filter(|letter| plots.len() > 1 && letter.is_ascii_lowercase());
            draw_panel(
                area,
                plot,
                &letter.map_or(plot.title.clone(), |letter| format!("({letter}) {}", plot.title)),
            )?;
        }
        root.present()
    };
    draw(&mut svg).map_err(|error| ReportError::Draw(error.to_string()))?;
    let size = |zoom: i32| format!("width=\"{}\" height=\"{}\"", width * zoom, height * zoom);
    Ok(svg.replacen(&size(ZOOM), &format!("{} stroke-linejoin=\"round\"", size(1)), 1))
}

fn font(size: f64) -> TextStyle<'static> {
    (FONT, size * 1.24 * f64::from(ZOOM)).into_font().color(&BLACK)
}

fn colour(ink: Ink) -> RGBColor {
    let [red, green, blue] = ink.rgb();
    RGBColor(red, green, blue)
}

/// The range of an axis, never so narrow that its ticks could not be told apart.
fn axis_range(plot: &Plot, axis: usize) -> Point {
    let points = plot
        .series
        .iter()
        .flat_map(|series| &series.points)
        .filter(|point| (point.0 + point.1).is_finite());
    let values = points
        .map(|point| if axis == 0 { point.0 } else { point.1 })
        .chain(plot.zero_lines[axis].then_some(0.0));
    let (low, high) = values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), x| {
        (low.min(x.max(-1e300)), high.max(x.min(1e300)))
    });
    let size = low.abs().max(high.abs());
    let margin = if high - low > 1e-6 * size { 0.04 * (high - low) } else { 0.05 * size };
    let fitted =
        if size.is_finite() && size > 1e-280 { (low - margin, high + margin) } else { (-1.0, 1.0) };
    plot.ranges[axis].filter(|fixed| fixed.1 - fixed.0 > 1e-9 * fixed.1.abs()).unwrap_or(fitted)
}

fn draw_panel(area: &Area<'_>, plot: &Plot, title: &str) -> Drawn {
    let (x, y) = (axis_range(plot, 0), axis_range(plot, 1));
    area.draw(&Text::new(printable(title), (12 * ZOOM, 10 * ZOOM), font(13.0)))?;
    let legend_rows = draw_legend(area, plot)?;
    let mut builder = ChartBuilder::on(area);
    builder
        .margin_top((30 + 16 * legend_rows) * ZOOM)
        .margin_right(18 * ZOOM)
        .margin_left(8 * ZOOM)
        .margin_bottom(4 * ZOOM);
    let mut chart = builder
        .x_label_area_size(40 * ZOOM)
        .y_label_area_size(60 * ZOOM)
        .build_cartesian_2d(x.0..x.1, y.0..y.1)?;
    let (pen, tick) = (BLACK.stroke_width(8), |range: Point| {
        move |value: &f64| {
            rounded(if value.abs() < 1e-9 * (range.1 - range.0) { 0.0 } else { *value }, 10)
                .replace('-', "−")
        }
    });
    for series in &plot.series {
        draw_series(&mut chart, series, [x, y])?;
    }
    (chart.configure_mesh().disable_mesh().axis_style(pen).set_all_tick_mark_size(4 * ZOOM))
        .x_labels(7)
        .y_labels(7)
        .x_label_formatter(&tick(x))
        .y_label_formatter(&tick(y))
        .label_style(font(11.0))
        .axis_desc_style(font(13.0))
        .x_desc(printable(&plot.labels[0]))
        .y_desc(printable(&plot.labels[1]))
        .draw()?;
    let rules = [vec![(0.0, y.0), (0.0, y.1)], vec![(x.0, 0.0), (x.1, 0.0)]]
        .into_iter()
        .zip(plot.zero_lines);
    chart.draw_series(
        rules
            .filter(|rule| rule.1)
            .map(|rule| PathElement::new(rule.0, RGBColor(130, 130, 130).stroke_width(6))),
    )?;
    chart.draw_series([PathElement::new([(x.0, y.1), (x.1, y.1), (x.1, y.0)], pen)]).map(drop)
}

/// Draws the legend above the axes, where it hides no data, and returns its number of rows.
fn draw_legend(area: &Area<'_>, plot: &Plot) -> Result<i32, DrawingAreaErrorKind<std::io::Error>> {
    let mut entries: Vec<&Series> = Vec::new();
    for series in plot.series.iter().filter(|series| !series.label.is_empty()) {
        if entries.len() < 14 && entries.iter().all(|entry| entry.label != series.label) {
            entries.push(series);
        }
    }
    let (mut left, mut row) = (68 * ZOOM, 0);
    for series in &entries {
        let width = (34 + 6 * series.label.chars().count().min(200) as i32) * ZOOM;
        if left + width > area.dim_in_pixel().0 as i32 && left > 68 * ZOOM {
            (left, row) = (68 * ZOOM, row + 1);
        }
        let (middle, ink) = ((left + 9 * ZOOM, (35 + 16 * row.min(3)) * ZOOM), colour(series.ink));
        let stroke = |from: i32, to: i32| {
            PathElement::new(
                [(left + from * ZOOM, middle.1), (left + to * ZOOM, middle.1)],
                ink.stroke_width(14),
            )
        };
        match series.mark {
            Mark::Line => area.draw(&stroke(0, 18))?,
            Mark::Dashes => {
                [stroke(0, 7), stroke(11, 18)].iter().try_for_each(|dash| area.draw(dash))?
            }
            Mark::Dots => area.draw(&Circle::new(middle, 20, ink.filled()))?,
            Mark::Rings => area.draw(&Circle::new(middle, 35, ink.stroke_width(13)))?,
            Mark::Crosses => area.draw(&Cross::new(middle, 35, ink.stroke_width(13)))?,
            Mark::Cells => area.draw(&Rectangle::new(
                [(left, middle.1 - 50), (left + 180, middle.1 + 50)],
                ink.filled(),
            ))?,
        }
        area.draw(&Text::new(
            printable(&series.label),
            (left + 22 * ZOOM, middle.1),
            font(11.0).pos(Pos::new(HPos::Left, VPos::Center)),
        ))?;
        left += width;
    }
    Ok(if entries.is_empty() { 0 } else { row.min(3) + 1 })
}

/// A line without the points that leave it within a tenth of a pixel of straight.
fn thinned(line: &[Point], [x, y]: [Point; 2]) -> Vec<Point> {
    let offset = |from: Point, to: Point| {
        ((to.0 - from.0) / (x.1 - x.0) * 400.0, (to.1 - from.1) / (y.1 - y.0) * 250.0)
    };
    let mut kept = vec![0];
    for next in 2..line.len() {
        let anchor = kept[kept.len() - 1];
        let chord = offset(line[anchor], line[next]);
        let strays = |&point: &Point| {
            let arm = offset(line[anchor], point);
            let along = ((arm.0 * chord.0 + arm.1 * chord.1)
                / (chord.0.powi(2) + chord.1.powi(2) + 1e-12))
                .clamp(0.0, 1.0);
            (arm.0 - along * chord.0).hypot(arm.1 - along * chord.1) > 0.1
        };
        if next - anchor > 64 || line[anchor + 1..next].iter().any(strays) {
            kept.push(next - 1);
        }
    }
    kept.into_iter().chain([line.len() - 1]).map(|index| line[index]).collect()
}

fn draw_series(
    chart: &mut ChartContext<'_, SVGBackend<'_>, Cartesian2d<RangedCoordf64, RangedCoordf64>>,
    series: &Series,
    [x, y]: [Point; 2],
) -> Drawn {
    let is_inside =
        |point: &Point| (x.0..=x.1).contains(&point.0) && (y.0..=y.1).contains(&point.1);
    let (ink, inside) = (colour(series.ink), series.points.iter().copied().filter(is_inside));
    let runs = series
        .points
        .split(|point| !is_inside(point))
        .filter(|run| run.len() > 1)
        .map(|run| thinned(run, [x, y]));
    match series.mark {
        Mark::Line => chart.draw_series(runs.map(|run| {
            PathElement::new(run, ink.stroke_width(if series.points.len() > 1500 { 8 } else { 13 }))
        })),
        Mark::Dashes => chart.draw_series(
            runs.map(|run| DashedPathElement::new(run, 5 * ZOOM, 4 * ZOOM, ink.stroke_width(13))),
        ),
        Mark::Dots => {
            // Points that fall on one spot are drawn once.
            let mut seen = std::collections::HashSet::new();
            let spot = |point: &Point| {
                (
                    ((point.0 - x.0) / (x.1 - x.0) * 900.0) as i32,
                    ((point.1 - y.0) / (y.1 - y.0) * 600.0) as i32,
                )
            };
            let distinct: Vec<Point> = inside.filter(|point| seen.insert(spot(point))).collect();
            let radius = if distinct.len() > 400 { 8 } else { 15 };
            chart.draw_series(
                distinct.into_iter().map(|point| Circle::new(point, radius, ink.filled())),
            )
        }
        Mark::Rings => {
            chart.draw_series(inside.map(|point| Circle::new(point, 35, ink.stroke_width(13))))
        }
        Mark::Crosses => {
            chart.draw_series(inside.map(|point| Cross::new(point, 35, ink.stroke_width(13))))
        }
        // The outline closes the hairlines that a viewer leaves between neighbouring cells.
        Mark::Cells => chart.draw_series(series.points.chunks_exact(2).flat_map(|cell| {
            [ink.filled(), ink.stroke_width(8)]
                .map(|style| Rectangle::new([cell[0], cell[1]], style))
        })),
    }
    .map(drop)
}
