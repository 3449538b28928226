//! Comparison of a computed table with its stored reference.
//!
//! The tables must have the same columns, and are compared panel by panel. Normally each computed
//! number a must match the stored number b in the same row:
//!
//! ```text
//! |a − b| ≤ RELATIVE·|a| + floor
//! ```
//!
//! The floor is `OF_COLUMN` times the largest computed magnitude in that column of the panel, or
//! `ABSOLUTE` where the rows are unrelated quantities. A *sensitive* panel, such as a chaotic
//! trajectory, cannot be reproduced value by value. For such a panel only the row count and five
//! quantiles of each column are compared.

use analysis::text::rounded;
use analysis::{Column, Table};
use std::ops::Range;

/// The tolerance of a number, relative to its computed value.
pub(super) const RELATIVE: f64 = 1e-6;
/// The absolute tolerance of a number, as a fraction of the largest magnitude in its column of the
/// panel. It lets values near a zero crossing match.
pub(super) const OF_COLUMN: f64 = 1e-7;
/// The absolute tolerance of a number in a column of unrelated quantities.
pub(super) const ABSOLUTE: f64 = 1e-12;
/// The tolerance of a sensitive panel: for a quantile as a fraction of the column's spread, and for
/// the row count as a fraction of the stored count.
pub(super) const SENSITIVE: f64 = 0.2;

/// How a panel, or a table without panels, is compared with its reference.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum ComparisonRule {
    /// Row by row, with an absolute tolerance that scales with the column.
    Rows,
    /// Row by row, with a fixed absolute tolerance, because the rows are unrelated quantities.
    UnscaledRows,
    /// By quantiles, because rounding errors change the individual values.
    Quantiles,
}

/// Returns the range of the rows that belong to `panel`, or all rows if the table has no `panel`
/// column.
fn panel_rows(table: &Table, panel: &str) -> Range<usize> {
    let Some(Column::Text(panels)) = table.column("panel") else { return 0..table.rows() };
    let first = panels.iter().position(|name| name == panel).unwrap_or(0);
    first..panels.iter().rposition(|name| name == panel).map_or(first, |last| last + 1)
}

/// Describes the first difference between `computed` and `stored`, or returns `None` if they match.
/// `panels` gives the name and the rule of each panel. Row numbers refer to `stored` and count from
/// 0.
pub(super) fn difference(
    computed: &Table,
    stored: &Table,
    panels: &[(String, ComparisonRule)],
) -> Option<String> {
    let names = |table: &Table| {
        Vec::from_iter(table.columns().iter().map(|column| column.0.clone())).join(", ")
    };
    // Earlier releases stored the sensitivities of states, but not those of definitions.
    let is_compared = |(name, _): &&(String, Column)| {
        stored.column(name).is_some() || !(name.starts_with('d') && name.contains("/d"))
    };
    let compared = || computed.columns().iter().filter(is_compared);
    if !compared().map(|column| &column.0).eq(stored.columns().iter().map(|column| &column.0)) {
        return Some(format!(
            "the columns are {}, but the reference has {}",
            names(computed),
            names(stored)
        ));
    }
    for (panel, rule) in panels {
        let (new, old) = (panel_rows(computed, panel), panel_rows(stored, panel));
        let slack =
            if *rule == ComparisonRule::Quantiles { SENSITIVE * old.len() as f64 } else { 0.0 };
        if new.len().abs_diff(old.len()) as f64 > slack {
            return Some(format!(
                "panel {panel} has {} rows, but the reference has {}",
                new.len(),
                old.len()
            ));
        }
        for ((name, a), (_, b)) in compared().zip(stored.columns()) {
            let found = match (a, b, rule) {
                (Column::Numbers(a), Column::Numbers(b), ComparisonRule::Quantiles) => {
                    compare_quantiles(&a[new.clone()], &b[old.clone()])
                        .map(|text| format!("rows {} to {}: {text}", old.start, old.end - 1))
                }
                (Column::Numbers(a), Column::Numbers(b), _) => {
                    compare_rows(&a[new.clone()], &b[old.clone()], old.start, *rule)
                }
                (Column::Text(_), Column::Text(_), ComparisonRule::Quantiles) => None,
                (Column::Text(x), Column::Text(y), _) => {
                    // Any two failure messages match: they quote a time and a state, whose last
                    // digits may differ.
                    let differs = |&(i, j): &(usize, usize)| {
                        x[i] != y[j] && !(x[i].starts_with("failed") && y[j].starts_with("failed"))
                    };
                    new.clone().zip(old.clone()).find(differs).map(|(i, j)| {
                        format!("row {j}: computed `{}`, stored `{}`", a.cell(i, 1), b.cell(j, 1))
                    })
                }
                _ => Some("one table holds numbers and the other text".into()),
            };
            if let Some(found) = found {
                return Some(format!("column {name}, {found}"));
            }
        }
    }
    let compared: usize = panels.iter().map(|panel| panel_rows(stored, &panel.0).len()).sum();
    (compared != stored.rows())
        .then(|| format!("{} stored rows belong to no panel", stored.rows().abs_diff(compared)))
}

/// Compares two columns of equal length row by row, and describes the row that exceeds its
/// tolerance by the largest factor. `first` is the number of the first row in the stored table. NaN
/// matches only NaN.
fn compare_rows(
    computed: &[f64],
    stored: &[f64],
    first: usize,
    rule: ComparisonRule,
) -> Option<String> {
    // The scale comes from the computed values, so that a damaged reference cannot widen its own
    // tolerance.
    let largest =
        computed.iter().filter(|x| x.is_finite()).fold(0.0, |max: f64, x| max.max(x.abs()));
    let floor = if rule == ComparisonRule::UnscaledRows { ABSOLUTE } else { OF_COLUMN * largest };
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

/// Compares the minimum, the 10th, 50th and 90th percentiles and the maximum of two columns,
/// ignoring NaN, and describes the first that differs.
fn compare_quantiles(computed: &[f64], stored: &[f64]) -> Option<String> {
    let quantiles = |values: &[f64]| {
        let mut sorted: Vec<f64> = values.iter().copied().filter(|x| !x.is_nan()).collect();
        sorted.sort_by(f64::total_cmp);
        [0, 10, 50, 90, 100].map(|percent| {
            sorted.get(sorted.len().saturating_sub(1) * percent / 100).copied().unwrap_or(f64::NAN)
        })
    };
    let (new, old) = (quantiles(computed), quantiles(stored));
    // The extremes (k = 0 and 4) vary most between runs, so their scale is three times the full
    // range. The scale of the others is the interdecile range, or a tenth of the full range if
    // that is larger.
    let tolerance = |k: usize| {
        SENSITIVE
            * if k.is_multiple_of(4) {
                3.0 * (new[4] - new[0])
            } else {
                (new[3] - new[1]).max(0.1 * (new[4] - new[0]))
            }
    };
    let k = (0..5).find(|&k| {
        (new[k] - old[k]).abs() > tolerance(k) + RELATIVE * new[k].abs()
            || new[k].is_nan() != old[k].is_nan()
    })?;
    let name = ["least value", "10th percentile", "median", "90th percentile", "greatest value"][k];
    Some(format!(
        "the {name} is {}, stored {}, a difference of {:.3e}",
        rounded(new[k], 6),
        rounded(old[k], 6),
        (new[k] - old[k]).abs()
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
            difference(
                &panel([1.0, f64::NAN, 100.0]),
                &panel(stored),
                &[("a".into(), ComparisonRule::Rows)],
            )
        };
        assert_eq!(check([1.000_005, f64::NAN, 100.0]), None);
        assert!(check([1.000_02, f64::NAN, 100.0]).unwrap().contains("column x, row 0"));
        assert!(check([1.0, 0.0, 100.0]).unwrap().contains("row 1"));
        assert!(check([1.0, f64::NAN, f64::INFINITY]).unwrap().contains("row 2"));
    }

    #[test]
    fn a_sensitive_run_may_change_phase_but_not_amplitude() {
        let wave = |amplitude: f64, shift: f64| {
            panel((0..500).map(|k| amplitude * (f64::from(k) + shift).sin()))
        };
        let check = |stored: Table| {
            difference(&wave(1.0, 0.0), &stored, &[("a".into(), ComparisonRule::Quantiles)])
        };
        assert_eq!(check(wave(1.0, 2.0)), None);
        assert!(check(wave(1.5, 0.0)).unwrap().contains("percentile"));
    }
}
