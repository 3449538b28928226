//! `repro hopf`, and the description of branches that `analyze` shares.

use super::all_states;
use super::equilibria::stability_word;
use crate::failure::Outcome;
use crate::input::{EquilibriumArgs, ModelArgs, range};
use crate::output::anatomy::{Anatomy, without_counters};
use crate::output::terminal::{complex_text, state_text};
use crate::output::{
    Answer, OutArgs, complex_json, interval_json, named, progress, settings, steady_json,
};
use crate::plot::views;
use certify::{BranchProof, HopfProof};
use claims::internal::{BranchTable, rounded};
use claims::{Layout, Table};
use dde_core::Model;
use rayon::prelude::*;
use serde_json::{Value, json};
use stability::{Branch, Criticality, Ending, HopfPoint, Vary};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// The parameter and its range
    #[arg(long, value_name = "p=LO:HI", value_parser = range)]
    vary: Vary,
    #[command(flatten)]
    equilibrium: EquilibriumArgs,
    /// Enclose each point with intervals, and prove that there is no other crossing
    #[arg(long)]
    certify: bool,
    #[command(flatten)]
    out: OutArgs,
}

pub(crate) fn run(args: &Args, json: bool) -> Outcome {
    let (model, mut warnings) = args.model.load()?;
    let model = model.holding(&[args.vary.index(&model)?])?;
    let (branches, searched) = args.equilibrium.branches(&model, &args.vary, &mut warnings)?;
    let findings = Findings::new(&model, branches, args.certify);
    let diagram = findings.diagram(&args.vary).finish();
    let answer = Answer {
        json: json!({ "points": findings.points_json(), "equilibria": findings.branches_json(), "searched": searched.text }),
        text: format!("{}{}\n", findings.text(true), searched.text),
        table: findings.table(&args.vary),
        plots: views::of_table("Equilibria", &diagram, &Layout::Branch, &all_states(&model)),
        settings: settings(&model, None),
        warnings,
    };
    Anatomy::new(&model, &[&args.vary])?.added_to(answer).deliver(json, &args.out)
}

/// Branches of equilibria, each with its proof if one was asked for.
pub(super) struct Findings<'a> {
    model: &'a Model,
    pub(super) branches: Vec<Branch>,
    proofs: Vec<Option<BranchProof>>,
}

fn sign_of_l1(proof: &HopfProof) -> &'static str {
    match proof.criticality() {
        Some(Criticality::Supercritical) => "negative",
        Some(_) => "positive",
        None => "sign not decided",
    }
}

impl<'a> Findings<'a> {
    pub(super) fn new(model: &'a Model, branches: Vec<Branch>, certify: bool) -> Self {
        if certify {
            progress::stage("proving");
        }
        let proofs =
            branches.par_iter().map(|branch| certify.then(|| BranchProof::new(branch))).collect();
        Self { model, branches, proofs }
    }

    /// Every Hopf point by rising parameter, with its branch and its place there.
    fn points(&self) -> Vec<(usize, usize, &HopfPoint)> {
        let on_branches = self.branches.iter().enumerate();
        let mut points: Vec<_> = on_branches
            .flat_map(|(b, branch)| {
                branch.hopf_points().iter().enumerate().map(move |(k, point)| (b, k, point))
            })
            .collect();
        points.sort_by(|a, b| a.2.value.total_cmp(&b.2.value));
        points
    }

    pub(super) fn diagram(&self, vary: &Vary) -> BranchTable {
        let mut diagram = BranchTable::new(self.model, vary);
        for (number, branch) in self.branches.iter().enumerate() {
            diagram.add_equilibria(number, branch);
            diagram.add_landmarks(branch);
        }
        diagram
    }

    pub(super) fn table(&self, vary: &Vary) -> Table {
        let points = self.points();
        let column = |of: &dyn Fn(&HopfPoint) -> Option<f64>| {
            Vec::from_iter(points.iter().map(|point| of(point.2).unwrap_or(f64::NAN)))
        };
        let table = (Table::new().with_numbers(vary.name(), column(&|point| Some(point.value))))
            .with_numbers("equilibrium", points.iter().map(|point| point.0 as f64 + 1.0))
            .with_numbers("omega", column(&|point| Some(point.omega)))
            .with_numbers("l1", column(&|point| point.l1))
            .with_text("criticality", points.iter().map(|point| point.2.criticality))
            .with_numbers("unstable_after", column(&|point| Some(point.unstable_after as f64)))
            .with_numbers("mu2", column(&|point| Some(point.hassard?.mu2)))
            .with_numbers("beta2", column(&|point| Some(point.hassard?.beta2)))
            .with_numbers("T2", column(&|point| Some(point.hassard?.t2)));
        self.model.state_names().iter().enumerate().fold(table, |table, (i, name)| {
            table.with_numbers(
                name,
                column(&|point| Some(without_counters(self.model, &point.state)[i])),
            )
        })
    }

    pub(super) fn points_json(&self) -> Vec<Value> {
        let describe = |(b, k, point): (usize, usize, &HopfPoint)| {
            let hassard = point.hassard.map(|form| {
                let [g20, g11, g02, g21, c1] = [form.g20, form.g11, form.g02, form.g21, form.c1].map(complex_json);
                json!({ "time_scale": form.time_scale, "g20": g20, "g11": g11, "g02": g02, "g21": g21, "c1": c1, "mu2": form.mu2, "beta2": form.beta2, "T2": form.t2 })
            });
            let mut json = json!({
                "value": point.value,
                "omega": point.omega,
                "state": steady_json(self.model, &point.state),
                "l1": point.l1,
                "l1_error": point.l1_error,
                "criticality": point.criticality.to_string(),
                "unstable_before": point.unstable_before,
                "unstable_after": point.unstable_after,
                "multiplicity": point.multiplicity,
                "lambda_prime": complex_json(point.root_slope),
                "hassard": hassard,
                "equilibrium": b + 1,
            });
            if let Some(proof) = &self.proofs[b] {
                let own = &proof.hopf_points()[k];
                (json["certified"], json["not_certified"]) =
                    (json!(own.is_ok()), json!(own.as_ref().err().map(|why| why.reason())));
                json["order_certified"] = json!(proof.hopf_in_order(k).is_ok());
                own.iter().for_each(|own| json["enclosure"] = self.enclosure_json(own));
            }
            json
        };
        self.points().into_iter().map(describe).collect()
    }

    fn enclosure_json(&self, proof: &HopfProof) -> Value {
        json!({
            "value": interval_json(proof.value),
            "omega": interval_json(proof.omega),
            "state": named(self.model.state_names(), proof.state.iter().copied().map(interval_json)),
            "lambda_prime_re": interval_json(proof.root_slope[0]),
            "l1": interval_json(proof.l1),
            "l1_sign": sign_of_l1(proof),
        })
    }

    /// Where the branch ends other than at an end of the range, and how.
    fn endings(&self, branch: &Branch) -> Vec<(f64, String)> {
        let ends = [branch.points().first(), branch.points().last()]
            .into_iter()
            .flatten()
            .zip(branch.endings().into_iter().zip(branch.negative_delays()));
        let describe = |(ending, read): (Ending, Option<&str>)| match ending {
            Ending::NegativeDelay => {
                Some(format!("stops, as the delay of {} turns negative", read?))
            }
            Ending::Budget => Some("is not followed further, as the budget is used up".into()),
            Ending::LeavesPositive(state) => Some(format!(
                "ceases to exist, as {} reaches zero",
                self.model.state_names()[state]
            )),
            Ending::Unbounded => Some("goes to infinity".into()),
            Ending::Stuck => Some("could not be followed further".into()),
            _ => None,
        };
        ends.filter_map(|(point, ending)| Some((point.value, describe(ending)?))).collect()
    }

    pub(super) fn branches_json(&self) -> Vec<Value> {
        let describe = |(branch, proof): (&Branch, &Option<BranchProof>)| {
            let stretches = branch.stretches();
            let stable = stretches
                .iter()
                .filter(|stretch| stretch.count.is_stable())
                .map(|stretch| [stretch.from, stretch.to]);
            let all = stretches.iter().map(|stretch| json!({ "from": stretch.from, "to": stretch.to, "unstable": stretch.count.unstable, "on_axis": stretch.count.on_axis }));
            let zeros = |folds: bool| {
                let chosen = branch.zero_roots().iter().filter(|zero| zero.is_fold == folds);
                Vec::from_iter(chosen.map(|zero| json!({ "value": zero.value, "state": steady_json(self.model, &zero.state) })))
            };
            let mut json = json!({
                "value": branch.points()[0].value,
                "state": steady_json(self.model, &branch.points()[0].state),
                "stable_intervals": Vec::from_iter(stable),
                "stretches": Vec::from_iter(all),
                "folds": zeros(true),
                "branch_points": zeros(false),
                "ends": Vec::from_iter(self.endings(branch).into_iter().map(|(value, how)| json!({ "value": value, "how": how }))),
                "unresolved": branch.unresolved(),
            });
            if let Some(proof) = proof {
                (json["certified"], json["not_certified"]) =
                    (json!(proof.is_complete()), json!(proof.obstacle().map(|why| why.reason())));
                json["certified_up_to"] = json!(proof.reach());
            }
            json
        };
        self.branches.iter().zip(&self.proofs).map(describe).collect()
    }

    /// Each branch in turn. Without `full`, long lists and the papers' coefficients are left out.
    pub(super) fn text(&self, full: bool) -> String {
        let (mut lines, most) = (Vec::new(), if full { usize::MAX } else { 8 });
        for (number, (branch, proof)) in (1..).zip(self.branches.iter().zip(&self.proofs)) {
            let (name, points) = (branch.vary().name(), branch.hopf_points());
            // Where it leaves the boundary, it looks like the equilibrium that it branches from.
            let is_born = matches!(branch.endings()[0], Ending::LeavesPositive(_));
            let first = &branch.points()[if is_born { branch.points().len() / 2 } else { 0 }];
            let at = |value: f64| format!("{name} = {}", rounded(value, 11));
            lines.push(format!(
                "Equilibrium {number}: {} at {}",
                state_text(self.model, &first.state),
                at(first.value)
            ));
            for alike in branch
                .stretches()
                .chunk_by(|a, b| stability_word(a.count) == stability_word(b.count))
            {
                let (from, to) =
                    alike.iter().fold((f64::INFINITY, f64::NEG_INFINITY), |(from, to), stretch| {
                        (from.min(stretch.from), to.max(stretch.to))
                    });
                lines.push(format!(
                    "  {} for {name} from {} to {}",
                    stability_word(alike[0].count),
                    rounded(from, 11),
                    rounded(to, 11)
                ));
            }
            for (k, point) in points.iter().enumerate().take(most) {
                let l1 =
                    point.l1.map_or("l1 undefined (a multiple or resonant root)".into(), |l1| {
                        format!("l1 = {}", rounded(l1, 7))
                    });
                let counts =
                    format!("unstable roots {} → {}", point.unstable_before, point.unstable_after);
                lines.push(format!(
                    "  Hopf point at {}: ω = {}, {l1}, {}, {counts}",
                    at(point.value),
                    rounded(point.omega, 10),
                    point.criticality
                ));
                lines.extend(self.details(point, full));
                lines.extend(proof.iter().flat_map(|proof| proof_lines(proof, k, name)));
            }
            lines.extend(
                (points.len() > most)
                    .then(|| format!("  and {} more Hopf points", points.len() - most)),
            );
            lines.extend(points.is_empty().then(|| "  no Hopf point".into()));
            lines.extend(branch.zero_roots().iter().map(|zero| {
                format!(
                    "  {} at {}",
                    if zero.is_fold { "fold" } else { "another branch crosses" },
                    at(zero.value)
                )
            }));
            lines.extend(
                self.endings(branch)
                    .into_iter()
                    .map(|(value, how)| format!("  at {} it {how}", at(value))),
            );
            lines.extend(proof.iter().map(|proof| match (proof.obstacle(), proof.reach()) {
                (None, _) => "  proved: there is no other crossing in the range".into(),
                (Some(why), Some(reach)) => format!(
                    "  proved: there is no other crossing up to {}; beyond that, {why}",
                    at(reach)
                ),
                (Some(why), None) => format!("  the absence of other crossings is {why}"),
            }));
        }
        lines.join("\n") + "\n"
    }

    fn details(&self, point: &HopfPoint, full: bool) -> Vec<String> {
        let mut lines = Vec::from_iter(full.then(|| {
            format!(
                "    at {}, λ′ = {}",
                state_text(self.model, &point.state),
                complex_text(point.root_slope, 8)
            )
        }));
        if let Some(form) =
            point.hassard.filter(|_| full || point.criticality != Criticality::Degenerate)
        {
            let [mu2, beta2, t2, scale] =
                [form.mu2, form.beta2, form.t2, form.time_scale].map(|x| rounded(x, 7));
            let [c1, g20, g11, g02, g21] =
                [form.c1, form.g20, form.g11, form.g02, form.g21].map(|z| complex_text(z, 6));
            lines.push(format!("    Hassard's form (q₁ = 1, time divided by {scale}): μ₂ = {mu2}, β₂ = {beta2}, T₂ = {t2}"));
            lines.extend(full.then(|| {
                format!(
                    "      c₁(0) = {c1}, g₂₀ = {g20}, g₁₁ = {g11},\n      g₀₂ = {g02}, g₂₁ = {g21}"
                )
            }));
        }
        lines
    }
}

fn proof_lines(proof: &BranchProof, index: usize, name: &str) -> Vec<String> {
    match &proof.hopf_points()[index] {
        Ok(own) => vec![
            format!(
                "    proved: a transversal crossing with {name} in {} and ω in {}",
                own.value, own.omega
            ),
            format!("    proved: l1 in {} ({})", own.l1, sign_of_l1(own)),
        ],
        Err(why) => vec![format!("    {why}")],
    }
}
