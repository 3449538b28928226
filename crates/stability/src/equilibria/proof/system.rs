//! The equations of an equilibrium as a plain system in the states, over intervals.

use dde_core::Model;
use dde_math::{
    Arithmetic, Dual, Graph, Id, Interval, Krawczyk, Node, Program, Zero, is_within, points,
};
use std::collections::HashMap;

/// The radii, relative to the states, of the boxes in which an equilibrium is shown to be alone.
const ISOLATING_RADII: [f64; 6] = [3e-2, 1e-3, 1e-5, 1e-7, 1e-9, 1e-12];

/// Every state's rate, and then the balance of each law. Whatever depends on parameters alone is
/// one of `constants`.
pub(super) struct System {
    pub(super) graph: Graph,
    pub(super) equations: Vec<Id>,
    pub(super) constants: Vec<Interval>,
    program: Program,
    /// Each law's weight on each state.
    weights: Vec<Vec<f64>>,
}

/// An equilibrium that is proved to exist.
pub(super) struct Verified {
    pub(super) enclosure: Vec<Interval>,
    /// Boxes that hold no other.
    pub(super) alone_in: Vec<Vec<Interval>>,
}

impl System {
    /// `None` if a constant cannot be enclosed.
    pub(super) fn new(model: &Model) -> Option<Self> {
        let structure = model.structure();
        let mut source = structure.form.graph.clone();
        let mut roots = structure.form.unprojected_rates();
        roots.extend(structure.form.laws.iter().map(|law| law.balance));
        let roots = source.at_rest(&roots);

        let nodes = source.needed(&roots, |id| source.is_fixed(id));
        let fixed: Vec<Id> = nodes.iter().copied().filter(|&id| source.is_fixed(id)).collect();
        let constants =
            source.program(&fixed).at_rest(Interval::point(0.0), &model.parameters_as(), &[]);
        let mut graph = Graph::default();
        let mut copies: HashMap<Id, Id> = HashMap::new();
        for (place, (&id, value)) in fixed.iter().zip(&constants).enumerate() {
            let exact = Node::Constant { bits: (value.low() + 0.0).to_bits(), exact: true };
            copies.insert(
                id,
                graph.add(if value.width() == 0.0 { exact } else { Node::Parameter(place) }),
            );
        }
        for id in nodes.into_iter().filter(|&id| !source.is_fixed(id)) {
            let node = source.node(id).map(|operand| copies[&operand]);
            copies.insert(id, graph.add(node));
        }
        let equations: Vec<Id> = roots.iter().map(|root| copies[root]).collect();

        let mut values = structure.weights.at_rest(0.0, model.parameters(), &[]).into_iter();
        let dense = |law: &dde_core::internal::Law| {
            let mut weights = vec![0.0; model.state_names().len()];
            law.weights.iter().zip(&mut values).for_each(|(&(i, _), value)| weights[i] = value);
            weights
        };
        let weights = structure.form.laws.iter().map(dense).collect();
        let program = graph.program(&equations);
        let is_enclosed = constants.iter().all(|constant| constant.is_valid());
        is_enclosed.then_some(Self { graph, equations, constants, program, weights })
    }

    /// The equations that do not vanish and do not follow from the others. Each law makes one rate
    /// follow, as the weighted sum of the rates is zero at rest.
    pub(super) fn independent(&self, vanishes: &[bool]) -> Vec<usize> {
        let mut is_needed: Vec<bool> = vanishes.iter().map(|vanishes| !vanishes).collect();
        let mut laws = self.weights.clone();
        while let Some(law) = laws.pop() {
            let Some(implied) = (0..law.len()).rfind(|&i| is_needed[i] && law[i] != 0.0) else {
                continue;
            };
            is_needed[implied] = false;
            for other in &mut laws {
                let factor = other[implied] / law[implied];
                for (weight, own) in other.iter_mut().zip(&law) {
                    let reduced = *weight - factor * own;
                    *weight = if reduced.abs() > 1e-9 * weight.abs() { reduced } else { 0.0 };
                }
            }
        }
        (0..is_needed.len()).filter(|&row| is_needed[row]).collect()
    }

    /// Proves an equilibrium at `point`, whose states have the sizes `sizes`. The states that are
    /// zero are proved to be exactly so where that can be done.
    pub(super) fn verify(&self, point: &[f64], sizes: &[f64]) -> Option<Verified> {
        let all: Vec<usize> = (0..point.len()).collect();
        let others: Vec<usize> = all.iter().copied().filter(|&i| point[i] != 0.0).collect();
        let anywhere = self.isolate(point, sizes, &all);
        let on_face =
            (others.len() < all.len()).then(|| self.isolate(point, sizes, &others)).flatten();
        let tightest = on_face.as_ref().or(anywhere.as_ref())?.enclosure.clone();
        let boxes = on_face.into_iter().chain(anywhere).map(|zero| zero.unique_in);
        let alone_in = boxes.filter(|sides| is_within(&tightest, sides)).collect();
        Some(Verified { enclosure: tightest, alone_in })
    }

    /// Krawczyk's test in the states `free`, with the others exactly zero.
    fn isolate(&self, point: &[f64], sizes: &[f64], free: &[usize]) -> Option<Zero> {
        let embed = |sides: &[Interval]| {
            let mut state = points(point);
            free.iter().zip(sides).for_each(|(&i, &side)| state[i] = side);
            state
        };
        let values = |sides: &[Interval]| {
            self.program.at_rest(Interval::point(0.0), &self.constants, &embed(sides))
        };
        let centre: Vec<f64> = free.iter().map(|&i| point[i]).collect();
        let margins = |fraction: f64| Vec::from_iter(free.iter().map(|&i| fraction * sizes[i]));
        let small: Vec<Interval> = points(&centre)
            .iter()
            .zip(margins(1e-13))
            .map(|(x, radius)| x.inflated(radius))
            .collect();
        let vanishes: Vec<bool> = values(&small).iter().map(|value| value.is_zero()).collect();
        let rows = Some(self.independent(&vanishes)).filter(|rows| rows.len() == free.len())?;

        let jacobian = |sides: &[Interval]| {
            columns(&self.program, &self.constants, &embed(sides), free, &rows)
        };
        let at_centre = values(&points(&centre));
        let residual: Vec<Interval> = rows.iter().map(|&row| at_centre[row]).collect();
        let test = Krawczyk::new(&centre, &residual, &jacobian)?;
        let is_sound = |zero: &Zero| {
            let mut all = values(&zero.unique_in).into_iter().zip(&vanishes);
            all.all(|(value, &vanishes)| if vanishes { value.is_zero() } else { value.is_valid() })
        };
        let tight = test.search(&Vec::from_iter(centre.iter().map(|x| 1e-15 * x.abs() + 1e-150)));
        let wide =
            ISOLATING_RADII.iter().find_map(|&r| test.search(&margins(r)).filter(is_sound))?;
        let tight =
            tight.map(|zero| zero.enclosure).filter(|tight| is_within(tight, &wide.unique_in));
        Some(Zero {
            enclosure: embed(&tight.unwrap_or(wide.enclosure)),
            unique_in: embed(&wide.unique_in),
        })
    }
}

/// The derivatives of some outputs of a program by each of the states `free`, over a box.
pub(super) fn columns(
    program: &Program,
    constants: &[Interval],
    state: &[Interval],
    free: &[usize],
    rows: &[usize],
) -> Vec<Vec<Interval>> {
    let constants: Vec<_> = constants.iter().copied().map(Dual::fixed).collect();
    let column = |&varied: &usize| {
        let state: Vec<_> = (0..state.len()).map(|i| Dual::seeded(state[i], i == varied)).collect();
        let values = program.at_rest(Dual::literal(0.0), &constants, &state);
        // The chain rule can give a finite slope where the function is not defined throughout.
        rows.iter().map(|&row| values[row].slope + values[row].value * 0.0).collect()
    };
    free.iter().map(column).collect()
}
