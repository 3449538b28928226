//! Other forms of an equation, which vanish wherever it does. Intervals can decide them in boxes
//! where its own form gives no bound.

use dde_math::{Function, Graph, Id, Node};
use std::collections::BTreeMap;

/// A sum with each term multiplied by whole powers of some factors, which cancel where they can.
fn multiplied(graph: &mut Graph, sum: Id, by: &BTreeMap<Id, i32>) -> Id {
    let mut terms = Vec::new();
    for (term, is_subtracted) in graph.summands(sum) {
        let mut powers = by.clone();
        graph
            .factors(term)
            .into_iter()
            .for_each(|(factor, power)| *powers.entry(factor).or_default() += power);
        let product = graph.product(&Vec::from_iter(powers));
        terms.push(if is_subtracted { graph.add(Node::Neg(product)) } else { product });
    }
    graph.sum(&terms)
}

fn factors_of_terms(graph: &Graph, sum: Id) -> impl Iterator<Item = (Id, i32)> {
    graph.summands(sum).into_iter().flat_map(|(term, _)| graph.factors(term))
}

/// The equation times those of its divisors that hold a variable which `can_be_negative`, as they
/// can pass through zero; `None` if it has none.
pub(super) fn without_poles(
    graph: &mut Graph,
    equation: Id,
    can_be_negative: impl Fn(usize) -> bool,
) -> Option<Id> {
    let mut divisors: BTreeMap<Id, i32> = BTreeMap::new();
    for (factor, power) in factors_of_terms(graph, equation).filter(|factor| factor.1 < 0) {
        if graph.states_in(&[factor]).into_iter().any(&can_be_negative) {
            let highest = divisors.entry(factor).or_default();
            *highest = (-power).max(*highest);
        }
    }
    (!divisors.is_empty()).then(|| multiplied(graph, equation, &divisors))
}

/// The equations in which a ratio such as `eˣ / (1 + eˣ)` overflows, with the exponential divided out.
pub(super) fn without_overflow(graph: &mut Graph, equations: &[Id]) -> Vec<Id> {
    let rewritten = graph.rewrite(equations, |graph, node| {
        let Node::Div(above, below) = node else { return None };
        let is_shared_exponential = |&(factor, power): &(Id, i32)| {
            matches!(graph.node(factor), Node::Apply(Function::Exp, _))
                && power > 0
                && factors_of_terms(graph, above).any(|other| other == (factor, power))
        };
        let (exponential, power) = factors_of_terms(graph, below).find(is_shared_exponential)?;
        let [above, below] =
            [above, below].map(|sum| multiplied(graph, sum, &[(exponential, -power)].into()));
        Some(graph.add(Node::Div(above, below)))
    });
    rewritten.into_iter().filter(|equation| !equations.contains(equation)).collect()
}
