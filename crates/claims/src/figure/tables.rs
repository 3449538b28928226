//! Results laid out as the tables that [`Layout`](super::Layout) describes.

use crate::{ComputeError, Table};
use dde_core::Model;
use dde_core::internal::spaced;
use dynamics::{Orbit, OrbitBranch, SweepPoint};
use rayon::prelude::*;
use stability::{Branch, Crossing, HopfPoint, Linearization, Vary, crossings};

fn with_states(table: Table, model: &Model, column: impl Fn(usize) -> Vec<f64>) -> Table {
    model
        .state_names()
        .iter()
        .enumerate()
        .fold(table, |table, (i, name)| table.with_numbers(name, column(i)))
}

/// A trajectory, from each state's values at `times`.
pub fn trajectory_table(model: &Model, times: &[f64], states: &[Vec<f64>]) -> Table {
    with_states(Table::new().with_numbers("t", times.iter().copied()), model, |i| states[i].clone())
}

/// A table with a column for each of the named quantities.
pub fn with_quantities(table: Table, names: &[String], values: &[Vec<f64>]) -> Table {
    names
        .iter()
        .zip(values)
        .fold(table, |table, (name, values)| table.with_numbers(name, values.clone()))
}

/// One period of an orbit.
pub fn orbit_table(model: &Model, orbit: &Orbit, points: usize) -> Table {
    let times: Vec<f64> = (0..points).map(|k| spaced(0.0, orbit.period(), k, points)).collect();
    let states: Vec<Vec<f64>> = times.iter().map(|&t| orbit.at(t)).collect();
    with_states(Table::new().with_numbers("t", times), model, |i| {
        states.iter().map(|state| state[i]).collect()
    })
}

/// A sweep. A state that has come to rest has no peaks, whatever wiggles its last digits make.
///
/// With `distinct`, it lists the different heights of peaks and of troughs. Without, it lists
/// each peak in turn, so that the number of rows does not hang on a threshold.
pub fn sweep_table(model: &Model, vary: &Vary, points: &[SweepPoint], distinct: bool) -> Table {
    let n = model.state_names().len();
    let mut rows: Vec<(f64, String, Vec<f64>)> = Vec::new();
    for point in points {
        let run = match &point.extrema {
            Ok(run) => run,
            Err(error) => {
                rows.push((point.value, format!("failed: {error}"), vec![f64::NAN; n]));
                continue;
            }
        };
        rows.extend(
            [("min", &run.min), ("max", &run.max)]
                .map(|(kind, values)| (point.value, kind.into(), values.clone())),
        );
        let moves = |i: usize| run.max[i] - run.min[i] > 1e-5 * run.max[i].abs();
        for (kind, turns) in [("peak", &run.peaks), ("trough", &run.troughs)]
            .into_iter()
            .take(1 + usize::from(distinct))
        {
            let heights = |i: usize| {
                let mut heights: Vec<f64> =
                    turns[i].iter().filter(|_| moves(i)).map(|turn| turn.value).collect();
                if distinct {
                    heights.sort_by(f64::total_cmp);
                    heights.dedup_by(|a, b| *a - *b < 1e-5 * (run.max[i] - run.min[i]));
                }
                heights
            };
            let heights: Vec<Vec<f64>> = (0..n).map(heights).collect();
            let count = heights.iter().map(Vec::len).max().unwrap_or(0);
            let row = |k: usize| {
                heights.iter().map(|heights| heights.get(k).copied().unwrap_or(f64::NAN)).collect()
            };
            rows.extend((0..count).map(|k| (point.value, kind.into(), row(k))));
        }
    }
    let table = Table::new()
        .with_numbers(vary.name(), rows.iter().map(|row| row.0))
        .with_text("kind", rows.iter().map(|row| &row.1));
    with_states(table, model, |i| rows.iter().map(|row| row.2[i]).collect())
}

/// The first failure and the first warning of a sweep, each with how many runs share it.
pub fn sweep_warnings(vary: &Vary, points: &[SweepPoint]) -> Vec<String> {
    let failure = |point: &SweepPoint| point.extrema.as_ref().err().map(ToString::to_string);
    let warning = |point: &SweepPoint| {
        point.extrema.as_ref().ok()?.summary.warnings.first().map(ToString::to_string)
    };
    let summarize = |of: &dyn Fn(&SweepPoint) -> Option<String>| {
        let (value, first) = points.iter().find_map(|point| Some((point.value, of(point)?)))?;
        let count = points.iter().filter_map(of).count();
        Some(format!(
            "in {count} of {} runs, first at {} = {}: {first}",
            points.len(),
            vary.name(),
            crate::printed::rounded(value, 6)
        ))
    };
    summarize(&failure).into_iter().chain(summarize(&warning)).collect()
}

/// The functions `S₀` to `Sₕ` at those of `delays` that lie in the set I.
pub fn switch_table(
    branch: &Branch,
    delays: &[f64],
    highest: usize,
) -> Result<Table, ComputeError> {
    let mut rows: Vec<(f64, usize, Crossing)> = Vec::new();
    for &tau in delays {
        let mut found = Vec::new();
        for state in branch.states_at(tau) {
            found.extend(crossings(&branch.model_at(tau), &state, branch.vary().name())?);
        }
        rows.extend(found.into_iter().enumerate().map(|(k, crossing)| (tau, k + 1, crossing)));
    }
    rows.sort_by_key(|row| row.1);
    let column = |of: &dyn Fn(&(f64, usize, Crossing)) -> f64| Vec::from_iter(rows.iter().map(of));
    let table = (Table::new().with_numbers(branch.vary().name(), column(&|row| row.0)))
        .with_numbers("frequency", column(&|row| row.1 as f64))
        .with_numbers("omega", column(&|row| row.2.omega))
        .with_numbers("theta", column(&|row| row.2.theta));
    Ok((0..=highest).fold(table, |table, n| {
        table.with_numbers(&format!("S{n}"), column(&|row| row.0 - row.2.critical_delay(n)))
    }))
}

#[derive(Clone)]
struct Row {
    value: f64,
    curve: String,
    /// NaN at a bifurcation, which belongs to the stretches on both sides.
    unstable: f64,
    period: f64,
    ranges: [Vec<f64>; 2],
}

/// Equilibria and cycles against a parameter. Rows of one `curve` are in order along it.
pub struct BranchTable {
    states: Vec<String>,
    parameter: String,
    rows: Vec<Row>,
}

fn equilibrium_row(curve: &str, value: f64, state: &[f64], unstable: f64) -> Row {
    Row {
        value,
        curve: curve.into(),
        unstable,
        period: f64::NAN,
        ranges: [state.to_vec(), state.to_vec()],
    }
}

fn hopf_row(curve: &str, hopf: &HopfPoint) -> Row {
    Row {
        period: std::f64::consts::TAU / hopf.omega,
        ..equilibrium_row(curve, hopf.value, &hopf.state, f64::NAN)
    }
}

fn orbit_row(curve: &str, value: f64, orbit: &Orbit) -> Row {
    Row {
        value,
        curve: curve.into(),
        unstable: orbit.unstable_multipliers() as f64,
        period: orbit.period(),
        ranges: [orbit.min(), orbit.max()],
    }
}

fn equilibrium_name(number: usize) -> String {
    format!("equilibrium {}", number + 1)
}

fn cycle_name([equilibrium, point]: [usize; 2]) -> String {
    format!("cycle {}.{}", equilibrium + 1, point + 1)
}

impl BranchTable {
    /// A table with no curves.
    pub fn new(model: &Model, vary: &Vary) -> Self {
        Self {
            states: model.state_names().to_vec(),
            parameter: vary.name().into(),
            rows: Vec::new(),
        }
    }

    /// Adds a branch of equilibria at its own points.
    pub fn add_equilibria(&mut self, number: usize, branch: &Branch) {
        let (curve, persistent) = (
            equilibrium_name(number),
            branch.points().iter().map(|point| point.count.on_axis).min(),
        );
        let unstable = |count: stability::RootCount| {
            if Some(count.on_axis) > persistent { f64::NAN } else { count.unstable as f64 }
        };
        self.rows.extend(branch.points().iter().map(|point| {
            equilibrium_row(&curve, point.value, &point.state, unstable(point.count))
        }));
    }

    /// Adds a branch of cycles at its own points, and its bifurcations as curves of one point.
    pub fn add_cycles(
        &mut self,
        numbers: [usize; 2],
        branch: &OrbitBranch,
        end: Option<&HopfPoint>,
    ) {
        let curve = cycle_name(numbers);
        self.rows.push(hopf_row(&curve, branch.start()));
        for (position, (value, orbit)) in branch.orbits().iter().enumerate() {
            let events = branch.events().iter().filter(|event| event.position == position);
            self.rows.extend(events.map(|event| Row {
                unstable: f64::NAN,
                ..orbit_row(&curve, event.value, &event.orbit)
            }));
            self.rows.push(orbit_row(&curve, *value, orbit));
        }
        self.rows.extend(end.map(|hopf| hopf_row(&curve, hopf)));
        self.add_events(branch);
    }

    fn add_events(&mut self, branch: &OrbitBranch) {
        let events = branch.events().iter();
        self.rows.extend(events.map(|event| Row {
            unstable: f64::NAN,
            ..orbit_row(&event.kind.to_string(), event.value, &event.orbit)
        }));
    }

    /// Marks the Hopf points and folds of a branch of equilibria.
    pub fn add_landmarks(&mut self, branch: &Branch) {
        self.rows.extend(branch.hopf_points().iter().map(|hopf| hopf_row("hopf", hopf)));
        let zeros = branch.zero_roots().iter();
        self.rows.extend(zeros.map(|zero| {
            equilibrium_row(
                if zero.is_fold { "fold" } else { "branch-point" },
                zero.value,
                &zero.state,
                f64::NAN,
            )
        }));
    }

    /// Adds rows by grid value and sheet, as one curve for each sheet.
    fn add_sheets(&mut self, by_value: &[Vec<Row>]) {
        for sheet in 0..by_value.iter().map(Vec::len).max().unwrap_or(0) {
            let suffix = if sheet == 0 { String::new() } else { format!(", sheet {}", sheet + 1) };
            let rows = by_value.iter().filter_map(|rows| rows.get(sheet)).cloned();
            self.rows.extend(rows.map(|row| Row { curve: row.curve + &suffix, ..row }));
        }
    }

    pub(super) fn add_equilibria_at(
        &mut self,
        number: usize,
        branch: &Branch,
        grid: &[f64],
    ) -> Result<(), ComputeError> {
        let row = |value: f64, state: Vec<f64>| {
            let count = Linearization::new(&branch.model_at(value), &state)?.count_roots()?;
            Ok::<_, ComputeError>(equilibrium_row(
                &equilibrium_name(number),
                value,
                &state,
                count.unstable as f64,
            ))
        };
        let rows = grid.iter().map(|&value| {
            branch.states_at(value).into_iter().map(|state| row(value, state)).collect()
        });
        self.add_sheets(&rows.collect::<Result<Vec<_>, _>>()?);
        self.add_landmarks(branch);
        Ok(())
    }

    pub(super) fn add_cycles_at(
        &mut self,
        numbers: [usize; 2],
        branch: &OrbitBranch,
        grid: &[f64],
    ) -> Result<(), ComputeError> {
        let at = |&value: &f64| {
            Ok(branch
                .orbits_at(value)?
                .iter()
                .map(|orbit| orbit_row(&cycle_name(numbers), value, orbit))
                .collect())
        };
        let rows: Vec<Result<Vec<Row>, ComputeError>> = grid.par_iter().map(at).collect();
        self.add_sheets(&rows.into_iter().collect::<Result<Vec<_>, _>>()?);
        self.add_events(branch);
        Ok(())
    }

    /// The table.
    pub fn finish(self) -> Table {
        let rows = || self.rows.iter();
        let table = (Table::new().with_numbers(&self.parameter, rows().map(|row| row.value)))
            .with_text("curve", rows().map(|row| &row.curve))
            .with_numbers("unstable", rows().map(|row| row.unstable))
            .with_numbers("period", rows().map(|row| row.period));
        self.states.iter().enumerate().fold(table, |table, (i, name)| {
            let table =
                table.with_numbers(&format!("{name}_min"), rows().map(|row| row.ranges[0][i]));
            table.with_numbers(&format!("{name}_max"), rows().map(|row| row.ranges[1][i]))
        })
    }
}
