//! The plots that each kind of result gets.

use super::description::{GAP, Ink, Mark, Plot};
use super::layouts::{of_all_states, of_table};
use crate::error::{ReportError, Result};
use analysis::{
    Analysis, Branches, ComplexNumber, Ensemble, Equilibrium, EquilibriumList, Exponents, Field,
    HopfPoints, Layout, Orbits, Outcome, Overlay, Root, Roots, Simulation, Sweep, Table,
    Trajectory,
};
use std::f64::consts::TAU;

/// A result that can be drawn.
pub trait Plotted {
    /// Its plots.
    fn plots(&self) -> Vec<Plot>;

    /// The same, with the states of these names in its phase portrait.
    fn plots_with_portrait(&self, _names: &[String]) -> Result<Vec<Plot>> {
        Err(ReportError::input("only a run or an orbit has a phase portrait"))
    }
}

/// The first state against the last, if they are two.
fn usual_portrait(trajectory: &Trajectory) -> Vec<usize> {
    let last = trajectory.states.names.len() - 1;
    if last > 0 { vec![0, last] } else { Vec::new() }
}

/// The places of these names among those that follow the time in a table.
fn places(table: &Table, names: &[String]) -> Result<Vec<usize>> {
    let known: Vec<&str> = table.columns()[1..].iter().map(|(name, _)| name.as_str()).collect();
    let place = |name: &String| {
        known.iter().position(|own| own == name).ok_or_else(|| {
            ReportError::input(format!(
                "there is no `{name}` to draw; choose from {}",
                known.join(", ")
            ))
        })
    };
    names.iter().map(place).collect()
}

/// Implements [`Plotted`] for a result that holds trajectories.
macro_rules! in_time {
    ($result:ty, $plots:path, |$own:ident| $trajectory:expr) => {
        impl Plotted for $result {
            fn plots(&self) -> Vec<Plot> {
                let $own = self;
                $plots(self, &usual_portrait($trajectory))
            }

            fn plots_with_portrait(&self, names: &[String]) -> Result<Vec<Plot>> {
                Ok($plots(self, &places(&self.table(), names)?))
            }
        }
    };
}

in_time!(Simulation, of_run, |run| &run.trajectory);
in_time!(Overlay, of_overlay, |overlay| &overlay.runs[0].run.trajectory);
in_time!(Orbits, of_orbit, |orbits| &orbits.profile);

fn of_run(run: &Simulation, portrait: &[usize]) -> Vec<Plot> {
    let (table, states) = (run.table(), run.trajectory.states.names.len());
    let plain = states + run.columns.names.len();
    let layout = Layout::time_series(portrait);
    let mut plots = of_table(run.provenance().model(), &table, &layout, &Vec::from_iter(0..plain));
    let parameters = run.sensitivities.iter().flat_map(|by_parameter| by_parameter.iter());
    for (first, (parameter, _)) in (plain..).step_by(states).zip(parameters) {
        let title = format!("Sensitivity to {}", super::label(parameter));
        let shown = Vec::from_iter(first..first + states);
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
            1 => Layout::time_series(&usual_portrait(&self.trajectory)),
            _ => Layout::Ensemble,
        };
        of_all_states(self.provenance().model(), &self.table(), &layout)
    }

    /// The portrait is that of the first run.
    fn plots_with_portrait(&self, names: &[String]) -> Result<Vec<Plot>> {
        let first =
            self.paths[0].add_to(Table::new().with_numbers("t", self.trajectory.t.to_vec()));
        let layout = Layout::time_series(&places(&first, names)?);
        Ok(of_all_states(self.provenance().model(), &first, &layout))
    }
}

fn of_overlay(overlay: &Overlay, portrait: &[usize]) -> Vec<Plot> {
    of_all_states(overlay.provenance().model(), &overlay.table(), &Layout::overlay(portrait))
}

fn of_orbit(orbits: &Orbits, portrait: &[usize]) -> Vec<Plot> {
    let mut plots = of_all_states("One period", &orbits.table(), &Layout::time_series(portrait));
    plots.push(multipliers(&orbits.first.multipliers));
    plots
}

impl Plotted for EquilibriumList {
    fn plots(&self) -> Vec<Plot> {
        let table = self.table();
        // The states are followed by two columns on stability.
        let states = &table.columns()[..table.columns().len() - 2];
        let corner = |one: &Equilibrium| {
            Some((*one.state.values().next()?, *one.state.values().next_back()?))
        };
        let points = |is_stable: bool| {
            let chosen = self
                .equilibria
                .iter()
                .filter(move |one| (one.stability() == "stable") == is_stable);
            chosen.filter_map(corner)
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
        let bar =
            |((rank, x), error): ((f64, f64), &f64)| [(rank, x - error), (rank, x + error), GAP];
        let plot = Plot::of("Lyapunov exponents", "rank", "exponent")
            .with("", Mark::Rings, Ink::Series(0), ranked())
            .with(
                "standard error",
                Mark::Line,
                Ink::Black,
                ranked().zip(&self.standard_errors).flat_map(bar),
            );
        vec![plot.with_zero_line(1)]
    }
}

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

fn multipliers(multipliers: &[ComplexNumber]) -> Plot {
    const CORNERS: u32 = 120;
    let angles = (0..=CORNERS).map(|k| TAU * f64::from(k) / f64::from(CORNERS));
    Plot::of("Floquet multipliers", "Re μ", "Im μ")
        .with("unit circle", Mark::Line, Ink::Black, angles.map(|angle| (angle.cos(), angle.sin())))
        .with("", Mark::Rings, Ink::Series(1), multipliers.iter().map(|z| (z.re, z.im)))
}
