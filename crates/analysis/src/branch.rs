//! The periodic orbits that grow out of each Hopf point.

use crate::anatomy::Anatomy;
use crate::cycle::Cycle;
use crate::error::Result;
use crate::hopf::{Crossing, EquilibriumBranch, Findings};
use crate::observer::{Journal, Observer};
use crate::outcome::{Provenance, outcome};
use crate::search::Search;
use crate::table::{BranchTable, Table};
use crate::text::rounded;
use crate::values::as_text;
use dde_core::Model;
use dynamics::{BranchEnd, Continuation, DynamicsError, Family, Orbit, OrbitBranch};
use serde::Serialize;
use stability::{Branch, HopfPoint, Vary};
use std::fmt;

/// The options of [`branch`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BranchOptions {
    /// The parameter and its range.
    pub vary: Vary,
    /// Which equilibria are meant.
    pub search: Search,
    /// The steps along each branch, and their number.
    pub continuation: Continuation,
}

impl BranchOptions {
    /// The usual steps, from all equilibria.
    pub fn new(vary: Vary) -> Self {
        Self { vary, search: Search::default(), continuation: Continuation::new() }
    }
}

/// Branches of equilibria and of periodic orbits.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Branches {
    /// The branches of orbits.
    pub branches: Vec<CycleBranch>,
    /// The Hopf points, by rising parameter.
    pub points: Vec<Crossing>,
    /// The branches of equilibria.
    pub equilibria: Vec<EquilibriumBranch>,
    /// What was read from the equations.
    #[serde(flatten)]
    pub anatomy: Anatomy,
    /// Reasons to doubt the result.
    pub warnings: Vec<String>,
    #[serde(skip)]
    diagram: Table,
    #[serde(skip)]
    provenance: Provenance,
}

/// The orbits that follow each other from one start.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CycleBranch {
    /// The number of the equilibrium that it goes back to, from 1.
    pub equilibrium: Option<usize>,
    /// The Hopf point that it goes back to.
    pub hopf: Option<CycleStart>,
    /// Where it starts.
    pub origin: CycleOrigin,
    /// The orbits in the order they were met.
    pub orbits: Vec<CyclePoint>,
    /// The folds, period doublings and torus points among them.
    pub bifurcations: Vec<CyclePoint>,
    /// Why it ends.
    #[serde(serialize_with = "as_text")]
    pub end: BranchEnd,
    #[serde(skip)]
    parameter: String,
}

/// The Hopf point from which a branch starts.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct CycleStart {
    /// The value of the parameter.
    pub value: f64,
    /// The frequency.
    pub omega: f64,
}

/// The start of a branch of orbits.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct CycleOrigin {
    /// `hopf`, or `periodic` for the solution under periodic coefficients.
    pub kind: &'static str,
    /// The value of the parameter.
    pub value: f64,
}

/// An orbit of a branch.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CyclePoint {
    /// The orbit.
    #[serde(flatten)]
    pub cycle: Cycle,
    /// The value of the parameter.
    pub value: f64,
    /// The kind of bifurcation, if it is one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kind: Option<String>,
    /// How many orbits of the branch come before it.
    #[serde(skip)]
    position: usize,
}

/// Continues the periodic orbits from each Hopf point.
pub fn branch(model: &Model, options: &BranchOptions, observer: &dyn Observer) -> Result<Branches> {
    let BranchOptions { vary, search, continuation } = options;
    let mut journal = Journal::new(model, observer);
    let model = model.holding_over(&[vary.span(model)?])?;
    let (equilibria, _) = search.branches_unless_periodic(&model, vary, &mut journal)?;
    let mut diagram = BranchTable::of_equilibria(&model, vary, &equilibria);
    let mut branches = Vec::new();
    if model.period().is_some() {
        branches = follow_periodic(continuation, &model, vary, search, &mut diagram, &mut journal)?;
    }
    for (number, branch) in equilibria.iter().enumerate() {
        let followed =
            follow_cycles(continuation, &model, vary, branch.hopf_points(), &mut journal)?;
        branches.extend(record_cycles(&model, number, branch, &followed, &mut diagram));
    }
    let findings = Findings::new(&model, &equilibria, false, observer);
    Ok(Branches {
        branches,
        points: findings.points,
        equilibria: findings.equilibria,
        anatomy: Anatomy::new(&model, &[vary])?,
        warnings: journal.warnings,
        diagram: diagram.finish(),
        provenance: Provenance::new(&model, None),
    })
}

/// The branches from these Hopf points, each with the index of its point.
pub(crate) fn follow_cycles(
    continuation: &Continuation,
    model: &Model,
    vary: &Vary,
    points: &[HopfPoint],
    journal: &mut Journal<'_>,
) -> Result<Vec<(usize, OrbitBranch)>> {
    journal.observer.stage("following periodic orbits");
    let mut branches = Vec::new();
    for (index, result) in continuation.from_each(model, vary, points) {
        let start = rounded(points[index].value, 7);
        let subject = format!("the branch of orbits from {} = {start}", vary.name());
        let branch = match result {
            Ok(branch) => branch,
            Err(error @ DynamicsError::Stability(_)) => return Err(error.into()),
            Err(error) => {
                journal.warn(format!("{subject} is not computed: {error}"));
                continue;
            }
        };
        warn_of_end(&subject, branch.end(), journal);
        branches.push((index, branch));
    }
    Ok(branches)
}

fn warn_of_end(subject: &str, end: BranchEnd, journal: &mut Journal<'_>) {
    match end {
        BranchEnd::Stuck | BranchEnd::Limit => journal.warn(format!("{subject} {end}")),
        BranchEnd::Budget => {
            journal.warn(format!("{subject} {end}; `repro branch` has no such limit"))
        }
        _ => {}
    }
}

/// The solution of a model's declared period, followed through a range from the model's own value
/// or the end nearest to it. `near` is a guess at it there.
pub fn periodic_families(
    continuation: &Continuation,
    model: &Model,
    vary: &Vary,
    near: Option<&[f64]>,
) -> Result<Vec<Family>> {
    let span = vary.span(model)?;
    let model =
        model.with_index(span.index, model.parameters()[span.index].clamp(span.low, span.high));
    Ok(continuation.from_orbit(&model, vary, &Orbit::periodic(&model, near)?)?)
}

/// Describes those, and adds them to the diagram.
pub(crate) fn follow_periodic(
    continuation: &Continuation,
    model: &Model,
    vary: &Vary,
    search: &Search,
    diagram: &mut BranchTable,
    journal: &mut Journal<'_>,
) -> Result<Vec<CycleBranch>> {
    journal.observer.stage("following the periodic solution");
    let families = periodic_families(continuation, model, vary, search.guess(model)?.as_deref())?;
    let describe = |(number, family): (usize, &Family)| {
        warn_of_end("the branch of periodic solutions", family.end(), journal);
        diagram.add_family(number, family);
        let value = family.origin().map_or(f64::NAN, |origin| origin.0);
        CycleBranch::new(model, vary, CycleOrigin { kind: "periodic", value }, family)
    };
    Ok(families.iter().enumerate().map(describe).collect())
}

/// Describes the branches from the equilibria with this index, and adds them to the diagram.
pub(crate) fn record_cycles(
    model: &Model,
    index: usize,
    equilibria: &Branch,
    followed: &[(usize, OrbitBranch)],
    diagram: &mut BranchTable,
) -> Vec<CycleBranch> {
    let record = |(point, cycles): &(usize, OrbitBranch)| {
        diagram.add_cycles([index, *point], cycles, equilibria.hopf_points());
        let HopfPoint { value, omega, .. } = *cycles.start();
        CycleBranch {
            equilibrium: Some(index + 1),
            hopf: Some(CycleStart { value, omega }),
            ..CycleBranch::new(
                model,
                equilibria.vary(),
                CycleOrigin { kind: "hopf", value },
                cycles.family(),
            )
        }
    };
    followed.iter().map(record).collect()
}

impl CycleBranch {
    fn new(model: &Model, vary: &Vary, origin: CycleOrigin, branch: &Family) -> Self {
        let point = |position: usize, value: f64, orbit: &Orbit| CyclePoint {
            cycle: Cycle::new(model, orbit),
            value,
            kind: None,
            position,
        };
        let orbits = branch.origin().into_iter().chain(branch.orbits()).enumerate();
        let before = usize::from(branch.origin().is_some());
        let bifurcations = branch.events().iter().map(|event| CyclePoint {
            kind: Some(event.kind.to_string()),
            ..point(before + event.position, event.value, &event.orbit)
        });
        Self {
            equilibrium: None,
            hopf: None,
            origin,
            orbits: orbits
                .map(|(position, (value, orbit))| point(position, *value, orbit))
                .collect(),
            bifurcations: bifurcations.collect(),
            end: branch.end(),
            parameter: vary.name().into(),
        }
    }

    /// The end of a stretch of orbits: the bifurcation at this position if one was located, and
    /// otherwise the stretch's own last orbit.
    fn edge(&self, position: usize, own: &CyclePoint) -> String {
        let point =
            self.bifurcations.iter().find(|event| event.position == position).unwrap_or(own);
        format!(
            "{} = {} (period {})",
            self.parameter,
            rounded(point.value, 6),
            rounded(point.cycle.period, 6)
        )
    }
}

impl fmt::Display for CycleBranch {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { parameter, equilibrium, end, .. } = self;
        let start = format!("{parameter} = {}", rounded(self.origin.value, 10));
        let subject = match equilibrium {
            Some(equilibrium) => format!("Cycles from {start} on equilibrium {equilibrium}"),
            None => format!("Periodic solutions from {start}"),
        };
        writeln!(out, "{subject}: {} orbits; the branch {end}", self.orbits.len())?;
        for alike in self.orbits.chunk_by(|a, b| a.cycle.stability() == b.cycle.stability()) {
            let (first, last) = (&alike[0], &alike[alike.len() - 1]);
            let from = self.edge(first.position, first);
            let to = self.edge(last.position + 1, last);
            writeln!(out, "  {} from {from} to {to}", first.cycle.stability())?;
        }
        for event in &self.bifurcations {
            let kind = event.kind.as_deref().unwrap_or_default();
            let (value, period) = (rounded(event.value, 8), rounded(event.cycle.period, 7));
            writeln!(out, "  {kind} at {parameter} = {value}, period {period}")?;
        }
        Ok(())
    }
}

fn table(found: &Branches) -> Table {
    found.diagram.clone()
}

outcome!(Branches, table);

impl fmt::Display for Branches {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}", crate::hopf::Description::brief(&self.equilibria, &self.points))?;
        for branch in &self.branches {
            write!(out, "{branch}")?;
        }
        write!(out, "{}", self.anatomy)
    }
}
