//! What a plot shows.

use crate::math::label;

/// A place in a plot.
pub type Point = (f64, f64);

/// The point that breaks a line.
pub(super) const GAP: Point = (f64::NAN, f64::NAN);

/// The palette of Okabe and Ito.
const PALETTE: [[u8; 3]; 6] =
    [[0, 114, 178], [213, 94, 0], [0, 158, 115], [204, 121, 167], [230, 159, 0], [86, 180, 233]];

/// Five colours of the viridis scale of Smith and van der Walt.
const VIRIDIS: [[u8; 3]; 5] =
    [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];

/// How a series is drawn.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Mark {
    /// A solid line.
    Line,
    /// A dashed one.
    Dashes,
    /// A dotted one.
    Dotted,
    /// Many small points.
    Dots,
    /// A few large ones.
    Rings,
    /// A few crosses.
    Crosses,
    /// Each pair of points is two corners of a shaded rectangle.
    Cells,
    /// The outline of a filled shape.
    Area,
}

/// A colour by its role.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Ink {
    /// One of a palette that the colour-blind can tell apart.
    Series(usize),
    /// Black.
    Black,
    /// A light grey, for what is missing.
    Grey,
    /// From 0 for the lightest to 1 for the darkest.
    Shade(f64),
    /// A place from 0 to 1 on a scale of colours that grow steadily lighter.
    Level(f64),
    /// The first colour of the palette, thinned from 1 down to 0 for white.
    Tint(f64),
}

impl Ink {
    /// Its red, green and blue.
    pub fn rgb(self) -> [u8; 3] {
        const UNSHADED: [u8; 3] = [214, 236, 222];
        const LIGHTEST: [u8; 3] = [255, 243, 226];
        const DARKEST: [u8; 3] = [224, 140, 96];
        match self {
            Self::Series(index) => PALETTE[index % PALETTE.len()],
            Self::Black => [0; 3],
            Self::Grey => [242; 3],
            Self::Level(level) => {
                let position = level.clamp(0.0, 1.0) * (VIRIDIS.len() - 1) as f64;
                let below = (position as usize).min(VIRIDIS.len() - 2);
                blend(VIRIDIS[below], VIRIDIS[below + 1], position - below as f64)
            }
            Self::Tint(strength) => blend([u8::MAX; 3], PALETTE[0], strength),
            Self::Shade(0.0) => UNSHADED,
            Self::Shade(depth) => blend(LIGHTEST, DARKEST, depth),
        }
    }
}

fn blend(from: [u8; 3], to: [u8; 3], share: f64) -> [u8; 3] {
    [0, 1, 2].map(|i| (f64::from(from[i]) + (f64::from(to[i]) - f64::from(from[i])) * share) as u8)
}

/// Points in order; one that is not finite breaks a line.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Series {
    /// Series of one label share an entry of the legend, and an empty label has none.
    pub label: String,
    /// A few letters that stand beside each point.
    pub tag: &'static str,
    /// How it is drawn.
    pub mark: Mark,
    /// Its colour.
    pub ink: Ink,
    /// The points.
    pub points: Vec<Point>,
    /// The third coordinate of each, in a plot with three axes.
    pub heights: Vec<f64>,
}

/// An axis of a plot.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Axis {
    /// Its label.
    pub label: String,
    /// A fixed range; otherwise it fits the points.
    pub range: Option<Point>,
    /// Whether it is logarithmic.
    pub is_logarithmic: bool,
    /// Whether to rule the line on which this coordinate is zero.
    pub has_zero_line: bool,
    /// The names of what it shows, as the model has them.
    pub quantities: Vec<String>,
}

impl Axis {
    fn of(name: &str) -> Self {
        Self { label: label(name), quantities: vec![name.into()], ..Self::default() }
    }
}

/// One set of axes with what is drawn in them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Plot {
    /// The title.
    pub title: String,
    /// Two axes, or three.
    pub axes: Vec<Axis>,
    /// What is drawn, in order.
    pub series: Vec<Series>,
    /// The letter of the figure's panel that it belongs to.
    pub(crate) panel: Option<char>,
}

impl Plot {
    /// An empty plot of the quantities with these names.
    pub(crate) fn of(title: &str, x: &str, y: &str) -> Self {
        Self {
            title: title.into(),
            axes: vec![Axis::of(x), Axis::of(y)],
            series: Vec::new(),
            panel: None,
        }
    }

    pub(super) fn in_space(mut self, title: &str, z: &str) -> Self {
        self.axes.push(Axis::of(z));
        Self { title: title.into(), ..self }
    }

    pub(super) fn with_zero_line(mut self, axis: usize) -> Self {
        self.axes[axis].has_zero_line = true;
        self
    }

    pub(crate) fn with(
        mut self,
        label: &str,
        mark: Mark,
        ink: Ink,
        points: impl IntoIterator<Item = Point>,
    ) -> Self {
        self.add(label, mark, ink, points.into_iter().collect(), Vec::new());
        self
    }

    pub(super) fn add(
        &mut self,
        label: &str,
        mark: Mark,
        ink: Ink,
        points: Vec<Point>,
        heights: Vec<f64>,
    ) {
        if points.iter().any(|point| (point.0 + point.1).is_finite()) {
            self.series.push(Series { label: label.into(), tag: "", mark, ink, points, heights });
        }
    }

    /// Makes each axis logarithmic that shows one of these quantities.
    pub(crate) fn take_logarithms(&mut self, names: &[String]) {
        for axis in &mut self.axes {
            if axis.quantities.iter().any(|name| names.contains(name)) {
                axis.is_logarithmic = true;
                axis.has_zero_line = false;
                axis.range = axis.range.filter(|range| range.0 > 0.0);
            }
        }
    }
}

impl Series {
    /// The values along an axis.
    pub(super) fn coordinates(&self, axis: usize) -> impl Iterator<Item = f64> {
        self.points.iter().enumerate().map(move |(place, point)| match axis {
            0 => point.0,
            1 => point.1,
            _ => self.heights.get(place).copied().unwrap_or(f64::NAN),
        })
    }
}
