//! The trait [`Plotted`], and the choice of plots for each kind of result.

use super::description::{GAP, Ink, Mark, Plot};
use super::layouts::{of_all_states, of_table};
use crate::error::{ReportError, Result};
use analysis::{
    Analysis, Branches, ComplexNumber, Ensemble, Equilibrium, EquilibriumList, Exponents, Field,
    HopfPoints, Layout, Orbits, Outcome, Overlay, Root, Roots, Simulation, Sweep, Table,
    Trajectory,
};
use std::f64::consts::TAU;

/// A result that can be plotted.
pub trait Plotted {
    /// Returns the default plots of the result.
    fn plots(&self) -> Vec<Plot>;

    /// Returns the plots of the result, with a phase portrait of the two or three named states.
    ///
    /// # Errors
    ///
    /// [`ReportError::Analysis`] if the result has no phase portrait, or a name is not one of its
    /// columns.
    fn plots_with_portrait(&self, _names: &[String]) -> Result<Vec<Plot>> {
        Err(ReportError::input("only a simulation or a periodic orbit has a phase portrait"))
    }
}

/// Returns the state indices of the default phase portrait: the first and the last state, or none
/// for a scalar equation.
fn default_portrait(trajectory: &Trajectory) -> Vec<usize> {
    let last = trajectory.states.names.len() - 1;
    if last > 0 { vec![0, last] } else { Vec::new() }
}

/// Returns the index of each name among the columns of `table` that follow the time. Fails if a
/// name is not among them.
fn column_indices(table: &Table, names: &[String]) -> Result<Vec<usize>> {
    let known: Vec<&str> = table.columns()[1..].iter().map(|(name, _)| name.as_str()).collect();
    let index_of = |name: &String| {
        known.iter().position(|column| column == name).ok_or_else(|| {
            ReportError::input(format!(
                "there is no `{name}` to draw; choose from {}",
                known.join(", ")
            ))
        })
    };
    names.iter().map(index_of).collect()
}

/// Implements [`Plotted`] for a result that holds trajectories. `$plots` builds the plots from the
/// result and the state indices of the phase portrait, and `$trajectory` determines the default
/// portrait.
macro_rules! impl_plotted_for_trajectories {
    ($result:ty, $plots:path, |$this:ident| $trajectory:expr) => {
        impl Plotted for $result {
            fn plots(&self) -> Vec<Plot> {
                let $this = self;
                $plots(self, &default_portrait($trajectory))
            }

            fn plots_with_portrait(&self, names: &[String]) -> Result<Vec<Plot>> {
                Ok($plots(self, &column_indices(&self.table(), names)?))
            }
        }
    };
}

impl_plotted_for_trajectories!(Simulation, simulation_plots, |run| &run.trajectory);
impl_plotted_for_trajectories!(Overlay, overlay_plots, |overlay| &overlay.runs[0].run.trajectory);
impl_plotted_for_trajectories!(Orbits, orbit_plots, |orbits| &orbits.profile);

/// Plots the time series and the phase portrait of a simulation, and then the sensitivities to each
/// parameter.
fn simulation_plots(run: &Simulation, portrait: &[usize]) -> Vec<Plot> {
    let (table, states) = (run.table(), run.trajectory.states.names.len());
    let first_sensitivity = states + run.columns.names.len();
    let layout = Layout::time_series(portrait);
    let mut plots =
        of_table(run.provenance().model(), &table, &layout, &Vec::from_iter(0..first_sensitivity));
    let parameters = run.sensitivities.iter().flat_map(|by_parameter| by_parameter.iter());
    let count = run.sensitivities.as_ref().map_or(0, |by_parameter| by_parameter.iter().count());
    for (k, (parameter, series)) in parameters.enumerate() {
        // The sensitivities of the columns follow those of all the states.
        let columns = series.names.len() - states;
        let first = first_sensitivity + k * states;
        let first_column = first_sensitivity + count * states + k * columns;
        let title = format!("Sensitivity to {}", super::label(parameter));
        let shown =
            Vec::from_iter((first..first + states).chain(first_column..first_column + columns));
        plots.extend(of_table(&title, &table, &Layout::time_series(&[]), &shown));
    }
    plots
}

impl Plotted for Field {
    fn plots(&self) -> Vec<Plot> {
        of_all_states(self.provenance().model(), &self.table(), &Layout::SpaceTime)
    }
}

impl Plotted for Ensemble {
    fn plots(&self) -> Vec<Plot> {
        let layout = match self.runs {
            1 => Layout::time_series(&default_portrait(&self.trajectory)),
            _ => Layout::Ensemble,
        };
        of_all_states(self.provenance().model(), &self.table(), &layout)
    }

    /// Plots only the first sample path, with its phase portrait.
    fn plots_with_portrait(&self, names: &[String]) -> Result<Vec<Plot>> {
        let first =
            self.paths[0].add_to(Table::new().with_numbers("t", self.trajectory.t.to_vec()));
        let layout = Layout::time_series(&column_indices(&first, names)?);
        Ok(of_all_states(self.provenance().model(), &first, &layout))
    }
}

/// Plots the runs of an overlay on shared axes: one plot for each state, and the phase portrait.
fn overlay_plots(overlay: &Overlay, portrait: &[usize]) -> Vec<Plot> {
    of_all_states(overlay.provenance().model(), &overlay.table(), &Layout::overlay(portrait))
}

/// Plots one period of the first orbit, its phase portrait and its Floquet multipliers.
fn orbit_plots(orbits: &Orbits, portrait: &[usize]) -> Vec<Plot> {
    let mut plots = of_all_states("One period", &orbits.table(), &Layout::time_series(portrait));
    plots.push(multipliers(&orbits.first.multipliers));
    plots
}

impl Plotted for EquilibriumList {
    fn plots(&self) -> Vec<Plot> {
        let table = self.table();
        // The last two columns of the table describe stability, and are not states.
        let states = &table.columns()[..table.columns().len() - 2];
        // Each equilibrium is projected onto its first and last state.
        let project = |equilibrium: &Equilibrium| {
            Some((*equilibrium.state.values().next()?, *equilibrium.state.values().next_back()?))
        };
        let points = |is_stable: bool| {
            let chosen = self
                .equilibria
                .iter()
                .filter(move |equilibrium| (equilibrium.stability() == "stable") == is_stable);
            chosen.filter_map(project)
        };
        let plot = Plot::of("Equilibria", &states[0].0, &states[states.len() - 1].0)
            .with("stable", Mark::Rings, Ink::Series(0), points(true))
            .with("not stable", Mark::Crosses, Ink::Series(1), points(false));
        vec![plot]
    }
}

impl Plotted for Roots {
    fn plots(&self) -> Vec<Plot> {
        vec![spectrum("Characteristic roots", &self.roots)]
    }
}

impl Plotted for HopfPoints {
    fn plots(&self) -> Vec<Plot> {
        of_all_states("Equilibria", &self.diagram, &Layout::Branch)
    }
}

impl Plotted for Sweep {
    fn plots(&self) -> Vec<Plot> {
        of_all_states(self.provenance().model(), &self.table(), &Layout::Sweep)
    }
}

impl Plotted for Branches {
    fn plots(&self) -> Vec<Plot> {
        of_all_states(self.provenance().model(), &self.table(), &Layout::Branch)
    }
}

impl Plotted for Analysis {
    fn plots(&self) -> Vec<Plot> {
        of_all_states("", &self.diagram, &Layout::Branch)
    }
}

impl Plotted for Exponents {
    fn plots(&self) -> Vec<Plot> {
        let ranked = || (1..).map(f64::from).zip(self.exponents.iter().copied());
        let error_bar =
            |((rank, x), error): ((f64, f64), &f64)| [(rank, x - error), (rank, x + error), GAP];
        let plot = Plot::of("Lyapunov exponents", "rank", "exponent")
            .with("", Mark::Rings, Ink::Series(0), ranked())
            .with(
                "standard error",
                Mark::Line,
                Ink::Black,
                ranked().zip(&self.standard_errors).flat_map(error_bar),
            );
        vec![plot.with_zero_line(1)]
    }
}

/// Plots characteristic roots and their conjugates in the complex plane.
pub(crate) fn spectrum(title: &str, roots: &[Root]) -> Plot {
    let pairs = |is_stable: bool| {
        let chosen = roots.iter().filter(move |root| (root.re < 0.0) == is_stable);
        chosen.flat_map(|root| [(root.re, root.im), (root.re, -root.im)])
    };
    let plot = Plot::of(title, "Re λ", "Im λ")
        .with("stable", Mark::Rings, Ink::Series(0), pairs(true))
        .with("not stable", Mark::Crosses, Ink::Series(1), pairs(false));
    plot.with_zero_line(0)
}

/// Plots Floquet multipliers in the complex plane, with the unit circle.
fn multipliers(multipliers: &[ComplexNumber]) -> Plot {
    const CIRCLE_SEGMENTS: u32 = 120;
    let angles = (0..=CIRCLE_SEGMENTS).map(|k| TAU * f64::from(k) / f64::from(CIRCLE_SEGMENTS));
    Plot { has_equal_scales: true, ..Plot::of("Floquet multipliers", "Re μ", "Im μ") }
        .with("unit circle", Mark::Line, Ink::Black, angles.map(|angle| (angle.cos(), angle.sin())))
        .with("", Mark::Rings, Ink::Series(1), multipliers.iter().map(|z| (z.re, z.im)))
}
