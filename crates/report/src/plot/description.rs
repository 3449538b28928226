//! What a plot shows.

/// A place in a plot.
pub type Point = (f64, f64);

/// The point that breaks a line.
pub(super) const GAP: Point = (f64::NAN, f64::NAN);

/// The palette of Okabe and Ito.
const PALETTE: [[u8; 3]; 6] =
    [[0, 114, 178], [213, 94, 0], [0, 158, 115], [204, 121, 167], [230, 159, 0], [86, 180, 233]];

/// How a series is drawn.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Mark {
    /// A solid line.
    Line,
    /// A dashed one.
    Dashes,
    /// Many small points.
    Dots,
    /// A few large ones.
    Rings,
    /// A few crosses.
    Crosses,
    /// Each pair of points is two corners of a shaded rectangle.
    Cells,
}

/// A colour by its role.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Ink {
    /// One of a palette that the colour-blind can tell apart.
    Series(usize),
    /// Black.
    Black,
    /// From 0 for the lightest to 1 for the darkest.
    Shade(f64),
}

impl Ink {
    /// Its red, green and blue.
    pub fn rgb(self) -> [u8; 3] {
        const UNSHADED: [u8; 3] = [214, 236, 222];
        const LIGHTEST: [f64; 3] = [255.0, 243.0, 226.0];
        const DARKEST: [f64; 3] = [224.0, 140.0, 96.0];
        match self {
            Self::Series(index) => PALETTE[index % PALETTE.len()],
            Self::Black => [0; 3],
            Self::Shade(0.0) => UNSHADED,
            Self::Shade(depth) => {
                [0, 1, 2].map(|i| (LIGHTEST[i] + (DARKEST[i] - LIGHTEST[i]) * depth) as u8)
            }
        }
    }
}

/// Points in order; one that is not finite breaks a line.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Series {
    /// Series of one label share an entry of the legend, and an empty label has none.
    pub label: String,
    /// How it is drawn.
    pub mark: Mark,
    /// Its colour.
    pub ink: Ink,
    /// The points.
    pub points: Vec<Point>,
}

/// One pair of axes with what is drawn in them.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Plot {
    /// The title.
    pub title: String,
    /// The label of each axis.
    pub labels: [String; 2],
    /// What is drawn, in order.
    pub series: Vec<Series>,
    /// Fixed ranges of the axes; otherwise they fit the points.
    pub ranges: [Option<Point>; 2],
    /// Whether to rule the line on which each coordinate is zero.
    pub zero_lines: [bool; 2],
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
