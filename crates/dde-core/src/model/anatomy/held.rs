//! The equations as the analyses see them: tied parameters written out, conserved quantities held
//! at the history's values, and states that only count left at their start.

use super::conservation::{Amount, Balance, Values, balances};
use super::ledger::{Ledger, Posting};
use super::simplex::{Simplex, simplices};
use crate::model::{Blueprint, Structure};
use crate::{Feature, Model, ModelError};
use dde_math::{Dual, Id, Inputs, Node, Residue, mean_value, scrambled_fraction};
use std::sync::Arc;

/// A quantity that the equations conserve.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Conserved {
    /// The quantity in the model's names, such as `S + I + R`.
    pub quantity: String,
    /// The value that the history gives it.
    pub value: f64,
}

/// Why a quantity is constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LawKind {
    /// It is a weighted sum of the states.
    Total,
    /// It also has integrals over the past.
    WithMemory,
    /// It is a state that only counts, whose rate has been set to zero.
    Counter,
}

/// A quantity that is held constant.
#[derive(Clone, Debug)]
pub struct Law {
    /// Its kind.
    pub kind: LawKind,
    /// The state whose equation follows from the others at rest, and gives way to this law.
    pub pivot: usize,
    /// The weight of each state in it.
    pub weights: Vec<(usize, Id)>,
    /// The value that it is held at, less its own. Each integral stands as its integrand times
    /// its length, which is right at rest, and in the mean over a period.
    pub balance: Id,
    /// Whether the law and its value are exact, as proofs need them.
    pub is_exact: bool,
    pub(crate) level: Id,
    pub(crate) text: String,
}

/// The equations for the analyses, which stay right while the parameters `varied` change.
pub(crate) struct Held {
    pub(crate) structure: Arc<Structure>,
    pub(crate) varied: Vec<Span>,
}

/// A parameter, by its place, and the range that it runs through.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    /// The place.
    pub index: usize,
    /// The start of the range.
    pub low: f64,
    /// Its end.
    pub high: f64,
}

pub(super) fn conserved(model: &Model) -> Vec<Conserved> {
    let blueprint = &model.structure().blueprint;
    let describe = |law: &Law| Conserved {
        quantity: law.text.clone(),
        value: blueprint.graph.program(&[law.level]).at_rest(0.0, model.parameters(), &[])[0],
    };
    blueprint.laws.iter().filter(|law| law.kind != LawKind::Counter).map(describe).collect()
}

/// The equations with the invariant simplices conserved that a run from `start` lies on; `None`
/// if there are none.
pub(crate) fn on_simplices(model: &Model, start: f64) -> Option<Structure> {
    let blueprint = &model.structure.blueprint;
    let found = simplices(model, blueprint, model.parameters(), start);
    if found.is_empty() || model.has(Feature::Neutral) {
        return None;
    }
    let mut blueprint = blueprint.clone();
    found.iter().for_each(|simplex| simplex.conserve(&mut blueprint));
    Some(Structure::of_blueprint(blueprint, false))
}

impl Held {
    /// Whether it stays right over this range. Only a quadrature is fitted to the range itself.
    pub(crate) fn covers(&self, span: Span) -> bool {
        let is_within = |own: &Span| own.low <= span.low && span.high <= own.high;
        let is_free = self.structure.blueprint.windows.is_empty();
        self.varied.iter().any(|own| own.index == span.index && (is_free || is_within(own)))
    }

    pub(crate) fn with_structure(&self, structure: Arc<Structure>) -> Self {
        Self { structure, varied: self.varied.clone() }
    }

    pub(crate) fn new(model: &Model, varied: &[Span]) -> Result<Self, ModelError> {
        let mut structure = model.with_fitted_windows(model.with_ties_written_out(), varied)?;
        if !model.has(Feature::Events) && !model.has(Feature::Neutral) {
            let values = generic_values(model, varied);
            if let Some(blueprint) = with_laws(model, &structure, &values)? {
                structure = Arc::new(Structure::of_blueprint(blueprint, false));
            }
        }
        Ok(Self { structure, varied: varied.to_vec() })
    }
}

/// The parameters, with those that vary moved off any special value.
fn generic_values(model: &Model, varied: &[Span]) -> Values {
    let mut values =
        Values { floats: model.parameters().to_vec(), residues: model.parameters_as() };
    for &Span { index, .. } in varied {
        let shift = 0.01 * (1.0 + scrambled_fraction(&[index as u64]));
        let value = values.floats[index];
        values.floats[index] = if value == 0.0 { shift } else { value * (1.0 - shift) };
        values.residues[index] = Residue::unknown('p', index, Residue::ZERO);
    }
    model.apply_ties(&mut values.floats);
    values
}

/// Marks the states that feed no loop. If there is no loop, none is marked.
fn unread_states(blueprint: &Blueprint) -> Vec<bool> {
    let reads: Vec<Vec<usize>> =
        blueprint.rates.iter().map(|&rate| blueprint.graph.states_in(&[rate])).collect();
    let mut readers = vec![0; reads.len()];
    reads.iter().flatten().for_each(|&state| readers[state] += 1);
    let mut pending: Vec<usize> = (0..reads.len()).filter(|&state| readers[state] == 0).collect();
    while let Some(state) = pending.pop() {
        for &read in &reads[state] {
            readers[read] -= 1;
            pending.extend((readers[read] == 0).then_some(read));
        }
    }
    let has_loop = readers.iter().any(|&count| count > 0);
    readers.iter().map(|&count| has_loop && count == 0).collect()
}

/// The equations with their laws; `None` if they have none.
fn with_laws(
    model: &Model,
    structure: &Structure,
    values: &Values,
) -> Result<Option<Blueprint>, ModelError> {
    let given = &structure.blueprint;
    let unread = unread_states(given);
    let mut order: Vec<usize> = (0..unread.len()).collect();
    order.sort_by_key(|&state| unread[state]);
    let ledger = structure.ledger.get_or_init(|| Ledger::new(given));
    let (graph, mut found) = balances(ledger, values, &order).unwrap_or_default();
    let simplices = simplices(model, given, &values.floats, 0.0);
    if found.is_empty() && simplices.is_empty() && !unread.contains(&true) {
        return Ok(None);
    }

    let mut blueprint = given.clone();
    if !found.is_empty() {
        check_means(model, values)?;
        blueprint.graph = graph;
    }
    // An unread state is at rest only if a balance ties it to states that are.
    let mut counts = unread;
    found.sort_by_key(|balance| order.iter().position(|&state| state == balance.pivot));
    found.retain(|balance| {
        let is_counter = |&(state, _): &(usize, Amount)| state != balance.pivot && counts[state];
        let is_tied = !balance.weights.iter().any(is_counter);
        counts[balance.pivot] &= !is_tied;
        is_tied
    });
    let mut drafter = Drafter { model, values, blueprint };
    for balance in &found {
        drafter.add_balance(balance)?;
    }
    for state in (0..counts.len()).filter(|&state| counts[state]) {
        drafter.add_counter(state);
    }
    drafter.blueprint.given_rates = drafter.blueprint.rates.clone();
    simplices.iter().for_each(|simplex| drafter.add_simplex(simplex));
    Ok(Some(drafter.blueprint))
}

/// A conserved quantity takes the mean of a history over space as a number.
fn check_means(model: &Model, values: &Values) -> Result<(), ModelError> {
    let blueprint = &model.structure.blueprint;
    let moves = |&state: &usize| {
        let [here, elsewhere] = [model.parameters(), &values.floats]
            .map(|parameters| model.history_with(parameters, state, 0.0));
        (here - elsewhere).abs() > 1e-10 * here.abs()
    };
    let mut uneven = (0..blueprint.states.len())
        .filter(|&state| blueprint.graph.uses_position(blueprint.history[state]));
    match uneven.find(moves) {
        Some(state) => Err(ModelError::Equations(format!(
            "they conserve a total, and the mean history of `{}` moves with the varied \
             parameter; give a constant history",
            blueprint.states[state]
        ))),
        None => Ok(()),
    }
}

/// Writes laws into a blueprint.
struct Drafter<'a> {
    model: &'a Model,
    values: &'a Values,
    blueprint: Blueprint,
}

/// An integral over the past in a conserved quantity.
struct Integral {
    /// The delayed term that leaves it.
    outflow: Id,
    coefficient: Id,
    /// The most recent term of the family, which is the integrand.
    integrand: Id,
    length: Id,
}

impl Drafter<'_> {
    fn add(&mut self, node: Node) -> Id {
        self.blueprint.graph.add(node)
    }

    fn value(&self, id: Id, parameters: &[f64]) -> f64 {
        self.blueprint.graph.program(&[id]).at_rest(0.0, parameters, &[])[0]
    }

    /// The law that a weighted sum of the states stays at `level`.
    fn total(&mut self, pivot: usize, weights: Vec<(usize, Id)>, level: Id) -> Law {
        let mut terms = Vec::new();
        for &(state, weight) in &weights {
            let state = self.add(Node::State(state));
            terms.push(self.add(Node::Mul(weight, state)));
        }
        let sum = self.blueprint.graph.sum(&terms);
        let named = |&(state, weight): &(usize, Id)| (weight, self.blueprint.states[state].clone());
        let text: String = weights.iter().map(named).map(|term| self.term_text(term)).collect();
        let text =
            text.strip_prefix(" + ").map_or_else(|| text.replacen(" - ", "-", 1), String::from);
        let balance = self.add(Node::Sub(level, sum));
        Law { kind: LawKind::Total, pivot, weights, balance, is_exact: true, level, text }
    }

    /// A term of a sum, with its sign.
    fn term_text(&self, (coefficient, rest): (Id, String)) -> String {
        let (graph, printer) = (&self.blueprint.graph, self.blueprint.printer());
        let (sign, size) = match graph.node(coefficient) {
            Node::Neg(size) => ('-', printer.factor(size)),
            Node::Constant { bits, .. } if f64::from_bits(bits) < 0.0 => {
                ('-', printer.text(coefficient).split_off(1))
            }
            _ => ('+', printer.factor(coefficient)),
        };
        if size == "1" { format!(" {sign} {rest}") } else { format!(" {sign} {size}*{rest}") }
    }

    fn add_counter(&mut self, state: usize) {
        let level = self.model.start_expression(&mut self.blueprint, state);
        let one = self.blueprint.graph.number(1.0);
        self.blueprint.rates[state] = self.blueprint.graph.number(0.0);
        if let Some(exact) = &mut self.blueprint.exact {
            exact.rates[state] = self.blueprint.rates[state];
        }
        let law = self.total(state, vec![(state, one)], level);
        self.blueprint.laws.push(Law { kind: LawKind::Counter, ..law });
    }

    fn add_simplex(&mut self, simplex: &Simplex) {
        let mut in_laws = self.blueprint.laws.iter().flat_map(|law| &law.weights);
        if in_laws.any(|weight| simplex.states.contains(&weight.0)) {
            return;
        }
        let is_exact = simplex.is_exact(&self.blueprint, self.values);
        simplex.conserve(&mut self.blueprint);
        let level = simplex.total(&mut self.blueprint.graph);
        let one = self.blueprint.graph.number(1.0);
        let weights = simplex.states.iter().map(|&state| (state, one)).collect();
        let law = self.total(simplex.states[simplex.states.len() - 1], weights, level);
        self.blueprint.laws.push(Law { is_exact, ..law });
    }

    fn add_balance(&mut self, balance: &Balance) -> Result<(), ModelError> {
        let weights: Vec<(usize, Id)> = balance.weights.iter().map(|(i, w)| (*i, w.id)).collect();
        let mut integrals: Vec<Integral> =
            balance.memories.iter().flat_map(|family| self.integrals(family)).collect();
        let (mut at_start, mut stored) = (Vec::new(), Vec::new());
        let mut is_exact = balance.is_exact;
        for &(state, weight) in &weights {
            let start = self.model.start_expression(&mut self.blueprint, state);
            at_start.push(self.add(Node::Mul(weight, start)));
        }
        for integral in &integrals {
            let states = self.blueprint.graph.states_in(&[integral.outflow]);
            let is_constant = states.iter().all(|&state| self.model.has_constant_history(state));
            let mean = match is_constant {
                true => self.model.at_constant_history(&mut self.blueprint, integral.outflow),
                false => self.mean_over_history(integral)?,
            };
            is_exact &= is_constant;
            let weight = self.add(Node::Mul(integral.coefficient, integral.length));
            at_start.push(self.add(Node::Mul(weight, mean)));
            stored.push(self.add(Node::Mul(weight, integral.outflow)));
        }

        let level = self.blueprint.graph.sum(&at_start);
        let mut law = Law { is_exact, ..self.total(balance.pivot, weights, level) };
        let stored = self.blueprint.graph.sum(&stored);
        law.balance = self.add(Node::Sub(law.balance, stored));
        if !(integrals.is_empty() || self.blueprint.windows.is_empty()) {
            integrals.clear();
            law.text += " + integrals over the past";
            law.kind = LawKind::WithMemory;
        }
        for Integral { coefficient, integrand, length, .. } in integrals {
            let printer = self.blueprint.printer();
            let text =
                format!("∫[t - {}, t] {}", printer.factor(length), printer.factor(integrand));
            law.text += &self.term_text((coefficient, text));
            law.kind = LawKind::WithMemory;
        }
        if self.tells_states_apart(&law) {
            self.blueprint.laws.push(law);
        }
        Ok(())
    }

    /// One integral for each member of a family but the most recent.
    fn integrals(&mut self, family: &[(Posting, Amount)]) -> Vec<Integral> {
        let lag = |member: &&(Posting, Amount)| self.value(member.0.lag, &self.values.floats);
        let Some(&(recent, _)) = family.iter().min_by(|a, b| lag(a).total_cmp(&lag(b))) else {
            return Vec::new();
        };
        let earlier = family.iter().filter(|member| member.0.kind != recent.kind);
        let integral = |(posting, amount): &(Posting, Amount)| Integral {
            outflow: posting.product,
            coefficient: amount.id,
            integrand: recent.product,
            length: self.add(Node::Sub(posting.lag, recent.lag)),
        };
        earlier.map(integral).collect()
    }

    /// The mean of the outflow while it still reads the history, by quadrature.
    fn mean_over_history(&mut self, integral: &Integral) -> Result<Id, ModelError> {
        let program = self.blueprint.graph.program(&[integral.outflow]);
        let mean = |parameters: &[f64]| {
            let length = self.value(integral.length, parameters);
            mean_value(|fraction| {
                let time = fraction * length;
                let read = |_, state: usize, lag: f64| {
                    self.model.history_with(parameters, state, time - lag)
                };
                let mut inputs = Inputs { time, state: &[], parameters, read };
                program.run(&mut inputs, &mut Vec::new()).sum()
            })
        };
        let (here, elsewhere) = (mean(self.model.parameters()), mean(&self.values.floats));
        if (here - elsewhere).abs() <= 1e-10 * here.abs() {
            return Ok(self.blueprint.graph.number(here));
        }
        Err(ModelError::Equations(format!(
            "they conserve an integral of {} over the past, and its value from this history is not \
             finite or moves with the varied parameter; give a constant history",
            self.blueprint.printer().text(integral.integrand)
        )))
    }

    /// Whether the quantity differs between constant states. That of `x′ = x - x(t - 1)` does not,
    /// so holding it would single out no equilibrium.
    fn tells_states_apart(&self, law: &Law) -> bool {
        let program = self.blueprint.graph.program(&[law.balance]);
        let parameters: Vec<_> = self.values.floats.iter().map(|&p| Dual::fixed(p)).collect();
        let sizes = &self.model.sizes().states;
        let value = |i: usize| sizes[i] * (0.5 + scrambled_fraction(&[i as u64]));
        let moving = |i: usize| Dual::new(value(i), value(i));
        let point: Vec<_> = (0..sizes.len()).map(moving).collect();
        let slope = program.at_rest(Dual::fixed(0.0), &parameters, &point)[0].slope;
        slope.abs() > 1e-12 * value(law.pivot) || slope.is_nan()
    }
}
