//! Plots, described apart from how they are drawn.

mod svg;
pub(crate) mod views;

pub(crate) use svg::render;

pub(crate) type Point = (f64, f64);

/// How a series is drawn.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Mark {
    Line,
    Dashes,
    /// Many small points.
    Dots,
    /// A few large ones.
    Rings,
    Crosses,
    /// Each pair of points is two corners of a shaded rectangle.
    Cells,
}

/// A colour by its role.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Ink {
    /// One of a palette that the colour-blind can tell apart.
    Series(usize),
    Black,
    /// From 0 for the lightest to 1 for the darkest.
    Shade(f64),
}

/// Points in order; one that is not finite breaks a line.
#[derive(Clone, Debug)]
pub(crate) struct Series {
    /// Series of one label share an entry of the legend, and an empty label has none.
    pub(crate) label: String,
    pub(crate) mark: Mark,
    pub(crate) ink: Ink,
    pub(crate) points: Vec<Point>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Plot {
    pub(crate) title: String,
    pub(crate) labels: [String; 2],
    pub(crate) series: Vec<Series>,
    /// Fixed ranges of the axes; otherwise they fit the points.
    pub(crate) ranges: [Option<Point>; 2],
    /// Whether to rule the line on which each coordinate is zero.
    pub(crate) zero_lines: [bool; 2],
}

impl Plot {
    pub(crate) fn new(title: &str, x: &str, y: &str) -> Self {
        Self { title: title.into(), labels: [x, y].map(symbol), ..Self::default() }
    }

    pub(crate) fn with(
        mut self,
        label: &str,
        mark: Mark,
        ink: Ink,
        points: impl IntoIterator<Item = Point>,
    ) -> Self {
        let points: Vec<Point> = points.into_iter().collect();
        if points.iter().any(|point| (point.0 + point.1).is_finite()) {
            self.series.push(Series { label: label.into(), mark, ink, points });
        }
        self
    }
}

/// A spelled-out Greek letter as the letter.
fn symbol(name: &str) -> String {
    let letters = [
        ("alpha", "α"),
        ("beta", "β"),
        ("gamma", "γ"),
        ("delta", "δ"),
        ("mu", "μ"),
        ("rho", "ρ"),
        ("sigma", "σ"),
        ("tau", "τ"),
    ];
    letters.iter().find(|letter| letter.0 == name).map_or(name, |letter| letter.1).into()
}
