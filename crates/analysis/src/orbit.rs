//! The `orbit` command: periodic orbits and their Floquet multipliers at the model's own parameter
//! values.
//!
//! The starting guess comes from a simulation, which finds only attracting orbits, or from
//! continuation out of the Hopf points in a range. With periodic coefficients or repeated events,
//! the solution of their period is computed instead.

use crate::anatomy::Anatomy;
use crate::cycle::{Cycle, CycleCertificate};
use crate::diagnostics::Diagnostics;
use crate::error::{AnalysisError, Result};
use crate::families::FamilyCollector;
use crate::observer::Observer;
use crate::outcome::{Provenance, impl_outcome};
use crate::search::Search;
use crate::table::Table;
use crate::trajectory::Trajectory;
use dde_core::internal::Task;
use dde_core::{Feature, Model};
use dynamics::{Continuation, Orbit};
use serde::Serialize;
use stability::Vary;
use std::fmt;

/// The largest estimated relative error of an orbit that gives no warning.
const ACCEPTABLE_ERROR: f64 = 1e-6;
/// The number of times at which one period is sampled for output.
const PROFILE_POINTS: usize = 501;

/// The options of [`orbit`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct OrbitOptions {
    /// A parameter range that contains the model's own value. If it is given, the orbits are
    /// continued from the Hopf points in the range, which finds unstable orbits too. Otherwise the
    /// orbit is found by simulation.
    pub vary: Option<Vary>,
    /// The selection of the equilibria whose Hopf points are used. If the model declares a period,
    /// a guess is the constant state from which Newton's method starts.
    pub search: Search,
    /// Whether to prove that each orbit exists, and enclose its period and its extremes.
    pub certify: bool,
}

/// The periodic orbits that were found at the model's own parameter values.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Orbits {
    /// The first orbit that was found.
    #[serde(flatten)]
    pub first: Cycle,
    /// Any further orbits.
    pub others: Vec<Cycle>,
    /// The structural analysis of the model: populations, conserved quantities and accumulators.
    #[serde(flatten)]
    pub anatomy: Anatomy,
    /// The warnings that were raised while the result was computed.
    pub warnings: Vec<String>,
    /// The first orbit, sampled over one period.
    #[serde(skip)]
    pub profile: Trajectory,
    #[serde(skip)]
    provenance: Provenance,
}

/// Computes periodic orbits and their Floquet multipliers at the model's own parameter values.
///
/// A proof that fails is recorded in the result, and is no error.
///
/// # Errors
///
/// - [`AnalysisError::Input`] if the options do not fit the model or each other, or the equations
///   depend on the time without a declared period.
/// - [`AnalysisError::Dynamics`] if the analysis does not cover the model, or no orbit is found or
///   converges.
/// - [`AnalysisError::NoAnswer`] if, with `vary`, there is no equilibrium, or no branch from a Hopf
///   point reaches the model's own value.
/// - [`AnalysisError::Model`] or [`AnalysisError::Stability`] if a name is unknown or the
///   equilibria cannot be continued.
pub fn orbit(model: &Model, options: &OrbitOptions, observer: &dyn Observer) -> Result<Orbits> {
    let has_events = model.has(Feature::Events);
    let task = if has_events { Task::OrbitWithEvents } else { Task::Orbit };
    let mut diagnostics = Diagnostics::new(model, task, observer);
    observer.stage("looking for a periodic orbit");
    let orbits = match &options.vary {
        Some(_) if model.period().is_some() => {
            let cause = "a model with a declared period has no Hopf points to start from; leave \
                out --vary, or use `repro branch`";
            return Err(AnalysisError::Input(cause.into()));
        }
        None if has_events && model.period_with_events()?.is_none() => {
            let cause = "this analysis covers equations with events only if those repeat, with \
                `every`, or the model declares its `period`; equations that depend on the time \
                always need the `period`";
            return Err(AnalysisError::Input(cause.into()));
        }
        None if model.period().is_some() || has_events => {
            vec![Orbit::periodic(model, options.search.guess(model)?.as_deref())?]
        }
        None if model.refused_feature(Task::Orbit) == Some(Feature::Forced) => {
            let cause = format!(
                "this analysis covers equations with {} only if the model declares their `period`",
                Feature::Forced
            );
            return Err(AnalysisError::Input(cause));
        }
        Some(vary) => from_hopf_points(model, vary, &options.search, &mut diagnostics)?,
        None if options.search.guess(model)?.is_some() => {
            let cause = "--near needs --vary; without --vary the orbit is found by a simulation, \
                whose start is set by --history";
            return Err(AnalysisError::Input(cause.into()));
        }
        None => vec![Orbit::from_simulation(model)?],
    };
    let Some((first, others)) = orbits.split_first() else {
        let cause = "no branch of periodic orbits from a Hopf point in the range reaches the \
            model's value of the parameter";
        return Err(AnalysisError::NoAnswer(cause.into()));
    };
    for error in orbits.iter().map(Orbit::error).filter(|&error| error > ACCEPTABLE_ERROR) {
        diagnostics.warn(format!(
            "the orbit has an estimated relative error of {error:.1e}{}",
            if has_events { "" } else { " even on the finest mesh" }
        ));
    }
    if options.certify {
        observer.stage("proving");
    }
    let described = |orbit: &Orbit| Cycle {
        proof: options.certify.then(|| CycleCertificate::new(model, orbit)),
        ..Cycle::new(model, orbit)
    };
    Ok(Orbits {
        first: described(first),
        others: others.iter().map(described).collect(),
        anatomy: match has_events {
            true => Anatomy::with_events(model),
            false => Anatomy::new(model, &Vec::from_iter(&options.vary))?,
        },
        warnings: diagnostics.warnings,
        profile: Trajectory::of_orbit(model, first, PROFILE_POINTS),
        provenance: Provenance::new(model, None),
    })
}

/// Continues the orbits from each Hopf point in the range, and returns those at the model's own
/// value of the parameter.
fn from_hopf_points(
    model: &Model,
    vary: &Vary,
    search: &Search,
    diagnostics: &mut Diagnostics<'_>,
) -> Result<Vec<Orbit>> {
    let name = vary.name();
    let value = model.parameter(name)?;
    if !(vary.low()..=vary.high()).contains(&value) {
        let cause = format!(
            "the orbit is sought at {name} = {value}, which lies outside the range of --vary; \
             choose a value inside it with --set"
        );
        return Err(AnalysisError::Input(cause));
    }
    let (branches, _) = search.branches(model, vary, diagnostics)?;
    let mut collector = FamilyCollector {
        continuation: &Continuation::new(),
        model,
        vary,
        switch: Some(0),
        families: Vec::new(),
    };
    for (index, equilibria) in branches.iter().enumerate() {
        collector.add_equilibrium(index, equilibria, diagnostics)?;
    }
    let mut orbits = Vec::new();
    for labelled in collector.families {
        orbits.extend(labelled.family.orbits_at(value)?);
    }
    Ok(orbits)
}

/// Returns the first orbit as a table over one period.
fn table(orbits: &Orbits) -> Table {
    orbits.profile.table()
}

impl_outcome!(Orbits, table);

impl fmt::Display for Orbits {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}", self.first)?;
        for other in &self.others {
            write!(out, "\n{other}")?;
        }
        write!(out, "{}", self.anatomy)
    }
}
