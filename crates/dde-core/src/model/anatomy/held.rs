//! The equations as the analyses see them: tied parameters written out, conserved quantities held
//! at the history's values, and states that only count left at their start.

use super::conservation::{Amount, Balance, Values, balances};
use super::ledger::{Ledger, Posting};
use crate::model::feature::Features;
use crate::model::transform::{Invariance, Simplex};
use crate::model::{AnalysisForm, Expressions, IntegrationForm, Structure, Transformation};
use crate::{Feature, Model, ModelError};
use dde_math::{Dual, Id, Inputs, Node, Residue, scrambled_fraction};
use std::sync::{Arc, Mutex};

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
    /// The form that it was made from, if that is not the model's own.
    pub(crate) source: Option<Arc<IntegrationForm>>,
    /// The features of that form.
    pub(crate) features: Features,
    /// The populations over each range that has been examined.
    pub(super) examined: Mutex<Vec<(Examined, Vec<bool>)>>,
}

/// A range, and the parameters at its start.
type Examined = (Span, Vec<f64>);

/// A parameter, by its place, and the range that it runs through.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Span {
    /// The place.
    pub index: usize,
    /// The start of the range.
    pub low: f64,
    /// Its end.
    pub high: f64,
}

impl Span {
    /// The range of one value.
    pub(crate) fn at(index: usize, value: f64) -> Self {
        Self { index, low: value, high: value }
    }
}

pub(super) fn conserved(model: &Model) -> Vec<Conserved> {
    let equations = &model.structure().form;
    let describe = |law: &Law| Conserved {
        quantity: law.text.clone(),
        value: equations.graph.program(&[law.level]).at_rest(0.0, model.parameters(), &[])[0],
    };
    equations.laws.iter().filter(|law| law.kind != LawKind::Counter).map(describe).collect()
}

impl Held {
    /// Whether it stays right over this range. Only a quadrature is fitted to the range itself.
    pub(crate) fn covers(&self, span: Span) -> bool {
        let is_within = |own: &Span| own.low <= span.low && span.high <= own.high;
        let is_free = self.structure.form.windows.is_empty();
        self.varied.iter().any(|own| own.index == span.index && (is_free || is_within(own)))
    }

    pub(crate) fn with_structure(&self, structure: Arc<Structure>) -> Self {
        let (varied, source) = (self.varied.clone(), self.source.clone());
        Self { structure, varied, source, features: self.features, examined: Mutex::default() }
    }

    pub(crate) fn new(model: &Model, varied: &[Span]) -> Result<Self, ModelError> {
        let free = model.with_followers(&Vec::from_iter(varied.iter().map(|span| span.index)));
        let given = &model.code.form;
        let mut source =
            (!model.ties.is_empty()).then(|| model.with_ties_written_out(given.clone()));
        source = model.without_idle_forcing(source.as_ref().unwrap_or(given), &free).or(source);
        let mut structure = match &source {
            None if !given.has_integrals() => model.plain_structure().clone(),
            _ => Arc::new(Structure::new(model.fitted(source.as_ref().unwrap_or(given), varied)?)),
        };
        if !model.has(Feature::Events)
            && !model.has(Feature::Neutral)
            && let Some(form) = with_laws(model, &structure, &Varied::new(model, varied, free))?
        {
            structure = Arc::new(Structure::new(form));
        }
        let features = source
            .as_ref()
            .map_or(model.code.features, |form| Features::of(form, !form.memories.is_empty()));
        Ok(Self {
            structure,
            varied: varied.to_vec(),
            source: source.map(Arc::new),
            features,
            examined: Mutex::default(),
        })
    }
}

/// The parameters over the ranges of those that vary.
struct Varied {
    /// The places of those, and of any that are tied to them.
    places: Vec<usize>,
    generic: Values,
    /// The values at the ends of the ranges, where what holds only numerically is checked again.
    ends: Vec<Vec<f64>>,
}

impl Varied {
    fn new(model: &Model, spans: &[Span], places: Vec<usize>) -> Self {
        let ranges = spans.iter().filter(|span| span.low < span.high);
        let ends = ranges.flat_map(|span| [span.low, span.high].map(|end| (span.index, end)));
        let ends = ends.map(|(index, end)| model.with_index(index, end).parameters).collect();
        Self { places, generic: generic_values(model, spans), ends }
    }

    /// Whether a number that was computed for the model's own parameters is the same for the others.
    /// Where it has no value at an end of a range, that end is not judged.
    fn leaves_alone(&self, own: f64, compute: impl Fn(&[f64]) -> f64) -> bool {
        let differs = |values: &Vec<f64>| (compute(values) - own).abs() > 1e-10 * own.abs();
        own.is_finite() && !self.ends.iter().chain([&self.generic.floats]).any(differs)
    }

    /// Drops the balances that cancel only numerically, unless they do so throughout the ranges.
    fn keep_lasting(&self, found: &mut Vec<Balance>, ledger: &Ledger, order: &[usize]) {
        let graph = &ledger.graph;
        let is_switched = |posting: &Posting| {
            let mut nodes = graph.needed(&[posting.coefficient], |_| false).into_iter();
            let is_switch =
                |id: Id| graph.is_floor(id) || matches!(graph.node(id), Node::Select { .. });
            nodes.any(|id| is_switch(id) && graph.names_any(&[id], &self.places))
        };
        found.retain(|balance| {
            let mut postings = balance.weights.iter().flat_map(|weight| &ledger.postings[weight.0]);
            balance.is_exact || !postings.any(is_switched)
        });
        for floats in &self.ends {
            let is_defined =
                || ledger.coefficients.at_rest(0.0, floats, &[]).iter().all(|x| x.is_finite());
            if found.iter().all(|balance| balance.is_exact) || !is_defined() {
                continue;
            }
            let values = Values { floats: floats.clone(), residues: self.generic.residues.clone() };
            let there = balances(ledger, &values, order).map_or(0, |there| there.1.len());
            if there < found.len() {
                found.retain(|balance| balance.is_exact);
            }
        }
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
fn unread_states(equations: &Expressions) -> Vec<bool> {
    let reads: Vec<Vec<usize>> =
        equations.rates.iter().map(|&rate| equations.graph.states_in(&[rate])).collect();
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
    varied: &Varied,
) -> Result<Option<AnalysisForm>, ModelError> {
    let (given, values) = (&structure.form, &varied.generic);
    let unread = unread_states(given);
    let mut order: Vec<usize> = (0..unread.len()).collect();
    order.sort_by_key(|&state| unread[state]);
    let ledger = structure.ledger.get_or_init(|| Ledger::new(given));
    let (graph, mut found) = balances(ledger, values, &order).unwrap_or_default();
    varied.keep_lasting(&mut found, ledger, &order);
    let simplices = match model.imposes_simplices {
        true => model.simplices(given, &varied.places, Some(0.0), Invariance::ForAnyPast),
        false => Vec::new(),
    };
    if found.is_empty() && simplices.is_empty() && !unread.contains(&true) {
        return Ok(None);
    }

    let mut equations = given.clone();
    if !found.is_empty() {
        check_means(model, given, varied)?;
        equations.expressions.graph = graph;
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
    let mut drafter = Drafter { model, varied, equations };
    for balance in &found {
        drafter.add_balance(balance)?;
    }
    for state in (0..counts.len()).filter(|&state| counts[state]) {
        drafter.add_counter(state);
    }

    simplices.iter().for_each(|simplex| drafter.add_simplex(simplex));
    Ok(Some(drafter.equations))
}

/// A conserved quantity takes the mean of a history over space as a number.
fn check_means(model: &Model, equations: &Expressions, varied: &Varied) -> Result<(), ModelError> {
    let moves = |&state: &usize| {
        let mean = |parameters: &[f64]| model.history_with(parameters, state, 0.0);
        equations.graph.names_any(&[equations.history[state]], &varied.places)
            && !varied.leaves_alone(mean(model.parameters()), mean)
    };
    let mut uneven = (0..equations.states.len())
        .filter(|&state| equations.graph.uses_position(equations.history[state]));
    match uneven.find(moves) {
        Some(state) => Err(ModelError::Equations(format!(
            "they conserve a total, and the mean history of `{}` moves with the varied \
             parameter; give a constant history",
            equations.states[state]
        ))),
        None => Ok(()),
    }
}

/// Writes laws into a equations.
struct Drafter<'a> {
    model: &'a Model,
    varied: &'a Varied,
    equations: AnalysisForm,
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
    fn graph(&mut self) -> &mut dde_math::Graph {
        &mut self.equations.expressions.graph
    }

    fn add(&mut self, node: Node) -> Id {
        self.graph().add(node)
    }

    fn value(&self, id: Id, parameters: &[f64]) -> f64 {
        self.equations.graph.program(&[id]).at_rest(0.0, parameters, &[])[0]
    }

    /// The law that a weighted sum of the states stays at `level`.
    fn total(&mut self, pivot: usize, weights: Vec<(usize, Id)>, level: Id) -> Law {
        let mut terms = Vec::new();
        for &(state, weight) in &weights {
            let state = self.add(Node::State(state));
            terms.push(self.add(Node::Mul(weight, state)));
        }
        let sum = self.graph().sum(&terms);
        let named = |&(state, weight): &(usize, Id)| (weight, self.equations.states[state].clone());
        let text: String = weights.iter().map(named).map(|term| self.term_text(term)).collect();
        let text =
            text.strip_prefix(" + ").map_or_else(|| text.replacen(" - ", "-", 1), String::from);
        let balance = self.add(Node::Sub(level, sum));
        Law { kind: LawKind::Total, pivot, weights, balance, is_exact: true, level, text }
    }

    /// A term of a sum, with its sign.
    fn term_text(&self, (coefficient, rest): (Id, String)) -> String {
        let (graph, printer) = (&self.equations.graph, self.equations.printer());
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
        let level = self.model.start_expression(&mut self.equations, state);
        let one = self.graph().number(1.0);
        self.equations.expressions.rates[state] = self.graph().number(0.0);
        let name = self.equations.states[state].clone();
        self.equations.transformations.push(Transformation::Accumulator(name));
        let law = self.total(state, vec![(state, one)], level);
        self.equations.laws.push(Law { kind: LawKind::Counter, ..law });
    }

    fn add_simplex(&mut self, simplex: &Simplex) {
        let mut in_laws = self.equations.laws.iter().flat_map(|law| &law.weights);
        if in_laws.any(|weight| simplex.states.contains(&weight.0)) {
            return;
        }
        let form = &mut self.equations;
        let rates = simplex.states.iter().map(|&state| form.rates[state]).collect();
        form.simplices.push((simplex.clone(), rates));
        form.transformations.push(simplex.project(&mut form.expressions));
        let level = simplex.total(self.graph());
        let one = self.graph().number(1.0);
        let weights = simplex.states.iter().map(|&state| (state, one)).collect();
        let law = self.total(simplex.states[simplex.states.len() - 1], weights, level);
        self.equations.laws.push(law);
    }

    fn add_balance(&mut self, balance: &Balance) -> Result<(), ModelError> {
        let weights: Vec<(usize, Id)> = balance.weights.iter().map(|(i, w)| (*i, w.id)).collect();
        let mut integrals: Vec<Integral> =
            balance.memories.iter().flat_map(|family| self.integrals(family)).collect();
        let (mut at_start, mut stored) = (Vec::new(), Vec::new());
        let mut is_exact = balance.is_exact;
        for &(state, weight) in &weights {
            is_exact &= !self.equations.graph.uses_position(self.equations.history[state]);
            let start = self.model.start_expression(&mut self.equations, state);
            at_start.push(self.add(Node::Mul(weight, start)));
        }
        for integral in &integrals {
            let states = self.equations.graph.states_in(&[integral.outflow]);
            let is_constant = states.iter().all(|&state| self.model.has_constant_history(state));
            let mean = match is_constant {
                true => self.model.at_constant_history(&mut self.equations, integral.outflow),
                false => self.mean_over_history(integral)?,
            };
            is_exact &= is_constant;
            let weight = self.add(Node::Mul(integral.coefficient, integral.length));
            at_start.push(self.add(Node::Mul(weight, mean)));
            stored.push(self.add(Node::Mul(weight, integral.outflow)));
        }

        let level = self.graph().sum(&at_start);
        let mut law = Law { is_exact, ..self.total(balance.pivot, weights, level) };
        let stored = self.graph().sum(&stored);
        law.balance = self.add(Node::Sub(law.balance, stored));
        if !(integrals.is_empty() || self.equations.windows.is_empty()) {
            integrals.clear();
            law.text += " + integrals over the past";
            law.kind = LawKind::WithMemory;
        }
        for Integral { coefficient, integrand, length, .. } in integrals {
            let printer = self.equations.printer();
            let text =
                format!("∫[t - {}, t] {}", printer.factor(length), printer.factor(integrand));
            law.text += &self.term_text((coefficient, text));
            law.kind = LawKind::WithMemory;
        }
        if self.tells_states_apart(&law) {
            let record = Transformation::ConservationLaw { quantity: law.text.clone(), is_exact };
            self.equations.transformations.push(record);
            self.equations.laws.push(law);
        }
        Ok(())
    }

    /// One integral for each member of a family but the most recent.
    fn integrals(&mut self, family: &[(Posting, Amount)]) -> Vec<Integral> {
        let lag =
            |member: &&(Posting, Amount)| self.value(member.0.lag, &self.varied.generic.floats);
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
        let program = self.equations.graph.program(&[integral.outflow]);
        let lags =
            self.equations.graph.needed(&[integral.outflow], |_| false).into_iter().filter_map(
                |id| {
                    let Node::Read { lag, .. } = self.equations.graph.node(id) else { return None };
                    Some(lag)
                },
            );
        let lags: Vec<Id> = lags.collect();
        let mean = |parameters: &[f64]| {
            let length = self.value(integral.length, parameters);
            let mut partition = dde_math::Partition::default();
            for lag in lags.iter().map(|&lag| self.value(lag, parameters)) {
                let edges = self.model.history_partition([-lag, length - lag]).edges.into_iter();
                partition.edges.extend(
                    edges.map(|edge| edge + lag).filter(|&time| 0.0 < time && time < length),
                );
            }
            partition.edges.sort_by(f64::total_cmp);
            partition.mean([0.0, length], |time| {
                let read = |_, state: usize, lag: f64| {
                    self.model.history_with(parameters, state, time - lag)
                };
                let mut inputs = Inputs { time, state: &[], parameters, read };
                program.run(&mut inputs, &mut Vec::new()).sum()
            })
        };
        let here = mean(self.model.parameters());
        if self.varied.leaves_alone(here, mean) {
            return Ok(self.graph().number(here));
        }
        Err(ModelError::Equations(format!(
            "they conserve an integral of {} over the past, and its value from this history is not \
             finite or moves with the varied parameter; give a constant history",
            self.equations.printer().text(integral.integrand)
        )))
    }

    /// Whether the quantity differs between constant states. That of `x′ = x - x(t - 1)` does not,
    /// so holding it would single out no equilibrium. A slope at one point proves that it does, and
    /// to miss one only leaves the equations as they are.
    fn tells_states_apart(&self, law: &Law) -> bool {
        let program = self.equations.graph.program(&[law.balance]);
        let parameters: Vec<_> =
            self.varied.generic.floats.iter().map(|&p| Dual::fixed(p)).collect();
        let sizes = &self.model.sizes().states;
        let value = |i: usize| sizes[i] * (0.5 + scrambled_fraction(&[i as u64]));
        let moving = |i: usize| Dual::new(value(i), value(i));
        let point: Vec<_> = (0..sizes.len()).map(moving).collect();
        let slope = program.at_rest(Dual::fixed(0.0), &parameters, &point)[0].slope;
        slope.abs() > 1e-12 * value(law.pivot) || slope.is_nan()
    }
}
