//! `repro branch`, and the cycles that `analyze` shares.

use super::all_states;
use super::hopf::Findings;
use super::orbit::{orbit_json, stability_word};
use crate::failure::{Failure, Outcome};
use crate::input::{EquilibriumArgs, ModelArgs, number, range};
use crate::output::anatomy::Anatomy;
use crate::output::{Answer, OutArgs, progress, settings};
use crate::plot::views;
use claims::Layout;
use claims::internal::{BranchTable, rounded};
use dde_core::Model;
use dynamics::{BranchEnd, Continuation, DynamicsError, Orbit, OrbitBranch};
use serde_json::{Value, json};
use stability::internal::state_scales;
use stability::{Branch, HopfPoint, Vary};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// The parameter and its range
    #[arg(long, value_name = "p=LO:HI", value_parser = range)]
    vary: Vary,
    #[command(flatten)]
    equilibrium: EquilibriumArgs,
    /// The longest step along a branch, as a relative change of the orbit and the parameter
    #[arg(long, value_name = "S", value_parser = number, default_value = "0.06")]
    step: f64,
    /// The most orbits on one branch
    #[arg(long, value_name = "N", default_value_t = 300)]
    max_orbits: usize,
    #[command(flatten)]
    out: OutArgs,
}

/// The branches from these Hopf points, each with the index of its point.
pub(super) fn follow(
    continuation: &Continuation,
    model: &Model,
    vary: &Vary,
    points: &[HopfPoint],
    warnings: &mut Vec<String>,
) -> Outcome<Vec<(usize, OrbitBranch)>> {
    progress::stage("following periodic orbits");
    let mut branches = Vec::new();
    for (index, result) in continuation.from_each(model, vary, points) {
        let subject = format!(
            "the branch of orbits from {} = {}",
            vary.name(),
            rounded(points[index].value, 7)
        );
        match result {
            Ok(branch) => {
                match branch.end() {
                    end @ (BranchEnd::Stuck | BranchEnd::Limit) => {
                        warnings.push(format!("{subject} {end}"))
                    }
                    end @ BranchEnd::Budget => {
                        warnings.push(format!("{subject} {end}; `repro branch` has no such limit"))
                    }
                    _ => {}
                }
                branches.push((index, branch));
            }
            Err(error @ DynamicsError::Stability(_)) => return Err(Failure::from(error)),
            Err(error) => warnings.push(format!("{subject} is not computed: {error}")),
        }
    }
    Ok(branches)
}

/// Whether the small cycles swing a population about zero.
fn turns_negative(branch: &Branch, point: &HopfPoint) -> bool {
    let scales = state_scales(&branch.model_at(point.value), &point.state);
    let swings: Vec<f64> =
        point.eigenvector.iter().zip(scales).map(|(q, scale)| q.norm() / scale).collect();
    let largest = swings.iter().copied().fold(0.0, f64::max);
    let mut states = branch.positive_states().iter().zip(&point.state).zip(swings);
    states.any(|((&positive, &x), swing)| positive && x == 0.0 && swing > 1e-9 * largest)
}

/// The Hopf points to follow orbits from.
#[derive(Clone, Copy)]
pub(super) enum Scope {
    All,
    /// Up to so many of each equilibrium, unless a population is negative on all their orbits.
    Overview(usize),
}

/// Branches of orbits, each with the indices of its equilibrium and of its Hopf point.
#[derive(Default)]
pub(super) struct Cycles(Vec<([usize; 2], OrbitBranch)>);

impl Cycles {
    pub(super) fn new(
        continuation: &Continuation,
        model: &Model,
        equilibria: &[Branch],
        scope: Scope,
        warnings: &mut Vec<String>,
    ) -> Outcome<Self> {
        let mut cycles = Vec::new();
        for (number, branch) in equilibria.iter().enumerate() {
            let mut points = branch.hopf_points();
            if let Scope::Overview(most) = scope {
                let subject = format!("Hopf points of equilibrium {}", number + 1);
                if !points.is_empty() && points.iter().all(|point| turns_negative(branch, point)) {
                    warnings.push(format!("orbits are not followed from the {subject}, as a population is negative on them; `repro branch` takes all"));
                    continue;
                }
                if points.len() > most {
                    warnings.push(format!("orbits are followed only from the first {most} {subject}; `repro branch` takes all"));
                    points = &points[..most];
                }
            }
            let followed = follow(continuation, model, branch.vary(), points, warnings)?;
            cycles.extend(followed.into_iter().map(|(point, branch)| ([number, point], branch)));
        }
        Ok(Self(cycles))
    }

    pub(super) fn add_to(&self, diagram: &mut BranchTable, equilibria: &[Branch]) {
        for (numbers, branch) in &self.0 {
            let points = equilibria[numbers[0]].hopf_points();
            diagram.add_cycles(*numbers, branch, branch.ends_at(points).map(|end| &points[end]));
        }
    }

    pub(super) fn json(&self, model: &Model) -> Vec<Value> {
        let at = |value: f64, orbit: &Orbit| {
            let mut json = orbit_json(model, orbit);
            json["value"] = json!(value);
            json
        };
        let describe = |([equilibrium, _], branch): &([usize; 2], OrbitBranch)| {
            let events = branch.events().iter().map(|event| {
                let mut json = at(event.value, &event.orbit);
                json["kind"] = json!(event.kind.to_string());
                json
            });
            json!({
                "equilibrium": equilibrium + 1,
                "hopf": { "value": branch.start().value, "omega": branch.start().omega },
                "orbits": Vec::from_iter(branch.orbits().iter().map(|(value, orbit)| at(*value, orbit))),
                "bifurcations": Vec::from_iter(events),
                "end": branch.end().to_string(),
            })
        };
        self.0.iter().map(describe).collect()
    }

    pub(super) fn text(&self, name: &str) -> String {
        let mut text = String::new();
        for ([equilibrium, _], branch) in &self.0 {
            let (start, orbits) = (rounded(branch.start().value, 10), branch.orbits());
            text += &format!(
                "Cycles from {name} = {start} on equilibrium {}: {} orbits; the branch {}\n",
                equilibrium + 1,
                orbits.len(),
                branch.end()
            );
            let mut start = 0;
            for alike in orbits.chunk_by(|a, b| stability_word(&a.1) == stability_word(&b.1)) {
                // A stretch reaches to the bifurcation that lies just outside it, if one was located.
                let end = |position: usize, (value, orbit): &(f64, Orbit)| {
                    let event = branch.events().iter().find(|event| event.position == position);
                    let (value, orbit) =
                        event.map_or((*value, orbit), |event| (event.value, &event.orbit));
                    format!(
                        "{name} = {} (period {})",
                        rounded(value, 6),
                        rounded(orbit.period(), 6)
                    )
                };
                let first = end(start, &alike[0]);
                start += alike.len();
                let last = end(start, &alike[alike.len() - 1]);
                text += &format!("  {} from {first} to {last}\n", stability_word(&alike[0].1));
            }
            text.extend(branch.events().iter().map(|event| {
                format!(
                    "  {} at {name} = {}, period {}\n",
                    event.kind,
                    rounded(event.value, 8),
                    rounded(event.orbit.period(), 7)
                )
            }));
        }
        text
    }
}

pub(crate) fn run(args: &Args, json: bool) -> Outcome {
    let (model, mut warnings) = args.model.load()?;
    let model = model.holding(&[args.vary.index(&model)?])?;
    let (branches, _) = args.equilibrium.branches(&model, &args.vary, &mut warnings)?;
    let findings = Findings::new(&model, branches, false);
    let continuation = Continuation::new().longest_step(args.step).most_orbits(args.max_orbits);
    let cycles = Cycles::new(&continuation, &model, &findings.branches, Scope::All, &mut warnings)?;
    let mut diagram = findings.diagram(&args.vary);
    cycles.add_to(&mut diagram, &findings.branches);
    let table = diagram.finish();
    let answer = Answer {
        json: json!({ "branches": cycles.json(&model), "points": findings.points_json(), "equilibria": findings.branches_json() }),
        text: findings.text(false) + &cycles.text(args.vary.name()),
        plots: views::of_table(model.name(), &table, &Layout::Branch, &all_states(&model)),
        settings: settings(&model, None),
        table,
        warnings,
    };
    Anatomy::new(&model, &[&args.vary])?.added_to(answer).deliver(json, &args.out)
}
