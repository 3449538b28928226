//! The plots that each layout of a table gets.

use super::description::{GAP, Ink, Mark, Plot, Point};
use analysis::{Column, Layout, Table};
use std::f64::consts::PI;

/// At most this many states get a line, and half as many a plot of their own.
const MOST_STATES: usize = 12;

fn name(table: &Table, column: usize) -> &str {
    &table.columns()[column].0
}

fn numbers(table: &Table, column: usize) -> &[f64] {
    if let Column::Numbers(values) = &table.columns()[column].1 { values } else { &[] }
}

fn words(table: &Table, column: usize) -> &[String] {
    if let Column::Text(values) = &table.columns()[column].1 { values } else { &[] }
}

fn pairs(table: &Table, x: usize, y: usize) -> impl Iterator<Item = Point> {
    numbers(table, x).iter().copied().zip(numbers(table, y).iter().copied())
}

fn extent(values: &[f64]) -> Option<Point> {
    values.iter().map(|&x| (x, x)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}

/// The plots of a table, showing all its states.
pub(crate) fn of_all_states(title: &str, table: &Table, layout: &Layout) -> Vec<Plot> {
    let columns = table.columns().len();
    let states = match layout {
        Layout::TimeSeries { .. } => columns - 1,
        Layout::Sweep => columns - 2,
        Layout::Branch => (columns - 4) / 2,
        _ => 0,
    };
    of_table(title, table, layout, &Vec::from_iter(0..states))
}

/// The plots of a table, showing the states with these places.
pub(crate) fn of_table(title: &str, table: &Table, layout: &Layout, states: &[usize]) -> Vec<Plot> {
    let separately = states.iter().take(MOST_STATES / 2);
    match layout {
        Layout::TimeSeries { phase, .. } => {
            time_series(title, table, &states[..states.len().min(MOST_STATES)], *phase)
        }
        Layout::Sweep => separately.map(|&state| sweep(title, table, state)).collect(),
        Layout::SwitchFunctions => (4..table.columns().len())
            .take(4)
            .map(|column| switch_function(title, table, column))
            .collect(),
        Layout::Branch => separately.map(|&state| branch(title, table, state)).collect(),
        _ => Vec::new(),
    }
}

fn time_series(
    title: &str,
    table: &Table,
    states: &[usize],
    phase: Option<[usize; 2]>,
) -> Vec<Plot> {
    let names: Vec<&str> = states.iter().map(|&state| name(table, 1 + state)).collect();
    let mut plot =
        Plot::new(title, "t", &if names.len() < 5 { names.join(", ") } else { "states".into() });
    plot.ranges[0] = extent(numbers(table, 0));
    for (k, &state) in states.iter().enumerate() {
        let mark = if table.rows() > 1 { Mark::Line } else { Mark::Rings };
        plot = plot.with(
            if states.len() > 1 { names[k] } else { "" },
            mark,
            Ink::Series(k),
            pairs(table, 0, 1 + state),
        );
    }
    let portrait = phase.map(|[x, y]| {
        let plot = Plot::new("Phase plane", name(table, 1 + x), name(table, 1 + y));
        plot.with("", Mark::Line, Ink::Series(0), pairs(table, 1 + x, 1 + y)).with(
            "start",
            Mark::Rings,
            Ink::Black,
            pairs(table, 1 + x, 1 + y).take(1),
        )
    });
    [plot].into_iter().chain(portrait).collect()
}

fn sweep(title: &str, table: &Table, state: usize) -> Plot {
    let of = |kinds: &'static [&str]| {
        pairs(table, 0, 2 + state)
            .zip(words(table, 1))
            .filter(|row| kinds.contains(&row.1.as_str()))
            .map(|row| row.0)
    };
    let plot = Plot::new(title, name(table, 0), name(table, 2 + state));
    plot.with("minima", Mark::Dots, Ink::Series(1), of(&["min", "trough"])).with(
        "maxima",
        Mark::Dots,
        Ink::Series(0),
        of(&["max", "peak"]),
    )
}

fn switch_function(title: &str, table: &Table, column: usize) -> Plot {
    let (delays, frequency, theta, values) =
        (numbers(table, 0), numbers(table, 1), numbers(table, 3), numbers(table, column));
    let spacing = delays
        .windows(2)
        .map(|pair| pair[1] - pair[0])
        .filter(|&step| step > 0.0)
        .fold(f64::INFINITY, f64::min);
    let (mut line, mut zeros) = (Vec::new(), Vec::new());
    for row in 0..table.rows() {
        let before = row.saturating_sub(1);
        // The function is not continuous where θ wraps, or across a gap in the set I.
        if frequency[before] != frequency[row]
            || (theta[row] - theta[before]).abs() > PI
            || delays[row] - delays[before] > 1.5 * spacing
        {
            line.push(GAP);
        } else if values[before] * values[row] < 0.0 {
            zeros.push((
                delays[before]
                    + (delays[row] - delays[before]) * values[before]
                        / (values[before] - values[row]),
                0.0,
            ));
        }
        line.push((delays[row], values[row]));
    }
    let label = name(table, column)
        .chars()
        .map(|c| c.to_digit(10).and_then(|digit| char::from_u32(0x2080 + digit)).unwrap_or(c))
        .collect::<String>();
    let mut plot = Plot::new(title, name(table, 0), &label)
        .with("", Mark::Line, Ink::Series(0), line)
        .with("zeros", Mark::Rings, Ink::Black, zeros);
    // It falls without bound at an end of I, which would flatten the rest.
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    plot.ranges[1] = sorted
        .last()
        .map(|&top| (sorted[sorted.len() / 20].min(0.0), top.max(0.0)))
        .map(|(low, top)| (low - 0.15 * (top - low), top + 0.08 * (top - low)));
    Plot { zero_lines: [false, true], ..plot }
}

fn branch(title: &str, table: &Table, state: usize) -> Plot {
    let (values, curves, unstable) = (numbers(table, 0), words(table, 1), numbers(table, 2));
    let mut plot =
        Plot::new(title, name(table, 0), name(table, 4 + 2 * state).trim_end_matches("_min"));
    let sides = [numbers(table, 4 + 2 * state), numbers(table, 5 + 2 * state)];
    for (kind, ink, sides) in
        [("equilibrium", Ink::Black, &sides[..1]), ("cycle", Ink::Series(0), &sides[..])]
    {
        for (word, mark, is_stable) in
            [("stable", Mark::Line, true), ("unstable", Mark::Dashes, false)]
        {
            // A bifurcation has no count of its own, so a piece takes that of its other end.
            let belongs = |row: usize| {
                curves[row].starts_with(kind)
                    && curves[row] == curves[row - 1]
                    && (unstable[row].max(unstable[row - 1]) == 0.0) == is_stable
            };
            let mut points = Vec::new();
            for side in sides {
                for row in (1..table.rows()).filter(|&row| belongs(row)) {
                    if row == 1 || !belongs(row - 1) {
                        points.extend([GAP, (values[row - 1], side[row - 1])]);
                    }
                    points.push((values[row], side[row]));
                }
            }
            plot = plot.with(&format!("{word} {kind}"), mark, ink, points);
        }
    }
    let landmarks = [
        ("hopf", "Hopf"),
        ("fold", "fold"),
        ("period-doubling", "period doubling"),
        ("torus", "torus"),
        ("branch-point", "branch point"),
    ];
    for (k, (kind, label)) in landmarks.into_iter().enumerate() {
        let points = (0..table.rows())
            .filter(|&row| curves[row] == kind)
            .flat_map(|row| sides.map(|side| (values[row], side[row])));
        plot = plot.with(
            label,
            if k % 2 == 0 { Mark::Rings } else { Mark::Crosses },
            Ink::Series(1 + k),
            points,
        );
    }
    plot
}
