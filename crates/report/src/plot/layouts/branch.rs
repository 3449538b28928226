//! Equilibria and cycles against a parameter.

use super::Columns;
use crate::plot::description::{GAP, Ink, Mark, Plot, Point};

const PARAMETER: usize = 0;
const CURVE: usize = 1;
const UNSTABLE: usize = 2;
/// Each state has a column for its least value, and then one for its greatest.
pub(super) const FIRST_STATE: usize = 4;

/// The curves of one point, each with its label and its mark.
const LANDMARKS: [(&str, &str, Mark); 7] = [
    ("hopf", "Hopf", Mark::Rings),
    ("fold", "fold", Mark::Crosses),
    ("period-doubling", "period doubling", Mark::Rings),
    ("torus", "torus", Mark::Crosses),
    ("branch-point", "branch point", Mark::Rings),
    ("turing", "Turing", Mark::Crosses),
    ("saddle-connection", "saddle connection", Mark::Crosses),
];

pub(super) fn plot(title: &str, columns: Columns<'_>, state: usize) -> Plot {
    let least = FIRST_STATE + 2 * state;
    let both = [least, least + 1];
    let name = columns.name(least).trim_end_matches("_min");
    let mut plot = Plot::of(title, columns.name(PARAMETER), name);
    let kinds = [("equilibrium", Ink::Black, &both[..1]), ("cycle", Ink::Series(0), &both[..])];
    for (kind, ink, sides) in kinds {
        let lines = |is_stable| sides.iter().flat_map(move |&y| line(columns, y, kind, is_stable));
        plot = plot.with(&format!("stable {kind}"), Mark::Line, ink, lines(Some(true)));
        plot = plot.with(&format!("unstable {kind}"), Mark::Dashes, ink, lines(Some(false)));
        plot = plot.with("stability not known", Mark::Dotted, ink, lines(None));
    }
    for (place, (kind, label, mark)) in LANDMARKS.into_iter().enumerate() {
        let rows = both.iter().flat_map(|&y| columns.pairs(PARAMETER, y).zip(columns.words(CURVE)));
        let points = rows.filter(|(_, curve)| *curve == kind).map(|(point, _)| point);
        plot = plot.with(label, mark, Ink::Series(1 + place), points);
    }
    plot
}

/// The pieces of the curves of one kind that have this stability.
fn line(columns: Columns<'_>, column: usize, kind: &str, is_stable: Option<bool>) -> Vec<Point> {
    let curves = columns.words(CURVE);
    let unstable = columns.numbers(UNSTABLE);
    let points: Vec<Point> = columns.pairs(PARAMETER, column).collect();
    // A bifurcation has no count of its own, so a piece takes that of its other end.
    let ends_piece = |row: usize| {
        row > 0
            && curves[row].starts_with(kind)
            && curves[row] == curves[row - 1]
            && Some(unstable[row].max(unstable[row - 1]))
                .filter(|count| !count.is_nan())
                .map(|count| count == 0.0)
                == is_stable
    };
    let mut line = Vec::new();
    for row in (0..points.len()).filter(|&row| ends_piece(row)) {
        if !ends_piece(row - 1) {
            line.extend([GAP, points[row - 1]]);
        }
        line.push(points[row]);
    }
    line
}
