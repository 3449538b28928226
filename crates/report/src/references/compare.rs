//! Compares a table with its stored reference.

use analysis::text::rounded;
use analysis::{Column, Table};
use std::ops::Range;

/// Numbers match within this fraction of the stored value...
pub(super) const RELATIVE: f64 = 1e-6;
/// ...plus this fraction of the largest value of the column in that panel.
pub(super) const OF_COLUMN: f64 = 1e-7;
/// The quantiles of a sensitive panel match within this fraction of the column's spread, and its
/// number of rows within this fraction of itself.
pub(super) const SENSITIVE: f64 = 0.2;

/// How the rows of a panel, or of a table without panels, are compared.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Rule {
    Rows,
    /// Row by row, where the rows are unrelated quantities and the column has no scale.
    Separately,
    /// By quantiles, where single values depend on rounding.
    Distribution,
}

fn rows_of(table: &Table, panel: &str) -> Range<usize> {
    let Some(Column::Text(panels)) = table.column("panel") else { return 0..table.rows() };
    let first = panels.iter().position(|name| name == panel).unwrap_or(0);
    first..panels.iter().rposition(|name| name == panel).map_or(first, |last| last + 1)
}

/// The first way in which `computed` departs from `stored`. Rows are counted from 0 in `stored`.
pub(super) fn difference(
    computed: &Table,
    stored: &Table,
    panels: &[(String, Rule)],
) -> Option<String> {
    let names = |table: &Table| {
        Vec::from_iter(table.columns().iter().map(|column| column.0.clone())).join(", ")
    };
    if names(computed) != names(stored) {
        return Some(format!(
            "the columns are {}, and the stored ones {}",
            names(computed),
            names(stored)
        ));
    }
    for (panel, rule) in panels {
        let (ours, theirs) = (rows_of(computed, panel), rows_of(stored, panel));
        let slack = if *rule == Rule::Distribution { SENSITIVE * theirs.len() as f64 } else { 0.0 };
        if ours.len().abs_diff(theirs.len()) as f64 > slack {
            return Some(format!(
                "panel {panel} has {} rows, and the stored one {}",
                ours.len(),
                theirs.len()
            ));
        }
        for ((name, a), (_, b)) in computed.columns().iter().zip(stored.columns()) {
            let found = match (a, b, rule) {
                (Column::Numbers(a), Column::Numbers(b), Rule::Distribution) => {
                    by_quantiles(&a[ours.clone()], &b[theirs.clone()])
                        .map(|text| format!("rows {} to {}: {text}", theirs.start, theirs.end - 1))
                }
                (Column::Numbers(a), Column::Numbers(b), _) => {
                    by_rows(&a[ours.clone()], &b[theirs.clone()], theirs.start, *rule)
                }
                (Column::Text(_), Column::Text(_), Rule::Distribution) => None,
                (Column::Text(x), Column::Text(y), _) => {
                    // The text of a failure holds a time and a state, which may differ in their last digits.
                    let differs = |&(i, j): &(usize, usize)| {
                        x[i] != y[j] && !(x[i].starts_with("failed") && y[j].starts_with("failed"))
                    };
                    ours.clone().zip(theirs.clone()).find(differs).map(|(i, j)| {
                        format!("row {j}: computed `{}`, stored `{}`", a.cell(i, 1), b.cell(j, 1))
                    })
                }
                _ => Some("one holds numbers and the other text".into()),
            };
            if let Some(found) = found {
                return Some(format!("column {name}, {found}"));
            }
        }
    }
    let compared: usize = panels.iter().map(|panel| rows_of(stored, &panel.0).len()).sum();
    (compared != stored.rows())
        .then(|| format!("{} stored rows belong to no panel", stored.rows().abs_diff(compared)))
}

fn by_rows(computed: &[f64], stored: &[f64], first: usize, rule: Rule) -> Option<String> {
    // The scale is today's, so that a damaged reference cannot widen its own tolerance.
    let largest =
        computed.iter().filter(|x| x.is_finite()).fold(0.0, |most: f64, x| most.max(x.abs()));
    let floor = if rule == Rule::Separately { 1e-12 } else { OF_COLUMN * largest };
    let excess = |row: usize| match (computed[row], stored[row]) {
        (a, b) if a == b || a.is_nan() && b.is_nan() => 0.0,
        (a, b) => Some((a - b).abs() / (RELATIVE * a.abs() + floor))
            .filter(|excess| !excess.is_nan())
            .unwrap_or(f64::INFINITY),
    };
    let failing = || (0..stored.len()).filter(|&row| excess(row) > 1.0);
    let worst = failing().max_by(|&a, &b| excess(a).total_cmp(&excess(b)))?;
    let (a, b) = (computed[worst], stored[worst]);
    let [shown_a, shown_b] =
        [a, b].map(|x| if x.is_nan() { "nothing".into() } else { rounded(x, 12) });
    Some(format!(
        "row {}: computed {shown_a}, stored {shown_b}, a difference of {:.3e} ({} of {} rows differ)",
        first + worst,
        (a - b).abs(),
        failing().count(),
        stored.len()
    ))
}

fn by_quantiles(computed: &[f64], stored: &[f64]) -> Option<String> {
    let quantiles = |values: &[f64]| {
        let mut sorted: Vec<f64> = values.iter().copied().filter(|x| !x.is_nan()).collect();
        sorted.sort_by(f64::total_cmp);
        [0, 10, 50, 90, 100].map(|percent| {
            sorted.get(sorted.len().saturating_sub(1) * percent / 100).copied().unwrap_or(f64::NAN)
        })
    };
    let (ours, theirs) = (quantiles(computed), quantiles(stored));
    // The extremes are the least stable of all, and get three times the room.
    let room = |k: usize| {
        SENSITIVE
            * if k.is_multiple_of(4) {
                3.0 * (ours[4] - ours[0])
            } else {
                (ours[3] - ours[1]).max(0.1 * (ours[4] - ours[0]))
            }
    };
    let k = (0..5).find(|&k| {
        (ours[k] - theirs[k]).abs() > room(k) + RELATIVE * ours[k].abs()
            || ours[k].is_nan() != theirs[k].is_nan()
    })?;
    let name = ["least value", "10th percentile", "median", "90th percentile", "greatest value"][k];
    Some(format!(
        "the {name} is {}, stored {}, a difference of {:.3e}",
        rounded(ours[k], 6),
        rounded(theirs[k], 6),
        (ours[k] - theirs[k]).abs()
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn panel(values: impl IntoIterator<Item = f64>) -> Table {
        let values: Vec<f64> = values.into_iter().collect();
        Table::new().with_text("panel", vec!["a"; values.len()]).with_numbers("x", values)
    }

    #[test]
    fn rows_match_within_the_tolerance_and_no_further() {
        let check = |stored: [f64; 3]| {
            difference(&panel([1.0, f64::NAN, 100.0]), &panel(stored), &[("a".into(), Rule::Rows)])
        };
        assert_eq!(check([1.000_005, f64::NAN, 100.0]), None);
        assert!(check([1.000_02, f64::NAN, 100.0]).unwrap().contains("column x, row 0"));
        assert!(check([1.0, 0.0, 100.0]).unwrap().contains("row 1"));
        assert!(check([1.0, f64::NAN, f64::INFINITY]).unwrap().contains("row 2"));
    }

    #[test]
    fn a_sensitive_run_may_change_phase_but_not_size() {
        let wave =
            |size: f64, shift: f64| panel((0..500).map(|k| size * (f64::from(k) + shift).sin()));
        let check = |stored: Table| {
            difference(&wave(1.0, 0.0), &stored, &[("a".into(), Rule::Distribution)])
        };
        assert_eq!(check(wave(1.0, 2.0)), None);
        assert!(check(wave(1.5, 0.0)).unwrap().contains("percentile"));
    }
}
