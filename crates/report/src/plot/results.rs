//! The plots that each kind of result gets.

use super::description::{GAP, Ink, Mark, Plot};
use super::layouts::of_all_states;
use analysis::{
    Analysis, Branches, ComplexNumber, Equilibrium, EquilibriumList, Exponents, HopfPoints, Layout,
    Orbits, Outcome, Root, Roots, Simulation, Sweep, Trajectory,
};
use std::f64::consts::TAU;

/// A result that can be drawn.
pub trait Plotted {
    /// Its plots.
    fn plots(&self) -> Vec<Plot>;
}

/// Against time, and the first state against the last if they are two.
fn trajectory_layout(trajectory: &Trajectory) -> Layout {
    let last = trajectory.states.names.len() - 1;
    Layout::time_series((last > 0).then_some([0, last]))
}

impl Plotted for Simulation {
    fn plots(&self) -> Vec<Plot> {
        of_all_states(
            self.provenance().model(),
            &self.table(),
            &trajectory_layout(&self.trajectory),
        )
    }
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
        let plot = Plot::new("Equilibria", &states[0].0, &states[states.len() - 1].0)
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

impl Plotted for Orbits {
    fn plots(&self) -> Vec<Plot> {
        let mut plots =
            of_all_states("One period", &self.table(), &trajectory_layout(&self.profile));
        plots.push(multipliers(&self.first.multipliers));
        plots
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
        let plot = Plot::new("Lyapunov exponents", "rank", "exponent")
            .with("", Mark::Rings, Ink::Series(0), ranked())
            .with(
                "standard error",
                Mark::Line,
                Ink::Black,
                ranked().zip(&self.standard_errors).flat_map(bar),
            );
        vec![Plot { zero_lines: [false, true], ..plot }]
    }
}

pub(crate) fn spectrum(title: &str, roots: &[Root]) -> Plot {
    let pairs = |is_stable: bool| {
        let chosen = roots.iter().filter(move |root| (root.re < 0.0) == is_stable);
        chosen.flat_map(|root| [(root.re, root.im), (root.re, -root.im)])
    };
    let plot = Plot::new(title, "Re λ", "Im λ")
        .with("stable", Mark::Rings, Ink::Series(0), pairs(true))
        .with("not stable", Mark::Crosses, Ink::Series(1), pairs(false));
    Plot { zero_lines: [true, false], ..plot }
}

fn multipliers(multipliers: &[ComplexNumber]) -> Plot {
    const CORNERS: u32 = 120;
    let angles = (0..=CORNERS).map(|k| TAU * f64::from(k) / f64::from(CORNERS));
    Plot::new("Floquet multipliers", "Re μ", "Im μ")
        .with("unit circle", Mark::Line, Ink::Black, angles.map(|angle| (angle.cos(), angle.sin())))
        .with("", Mark::Rings, Ink::Series(1), multipliers.iter().map(|z| (z.re, z.im)))
}
