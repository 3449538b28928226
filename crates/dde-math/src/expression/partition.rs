//! Finds the switches and the narrow features of expressions in one variable.
//!
//! A method that only samples a function can pass over a brief pulse. Here the range of the variable
//! is bisected, with interval bounds on each piece, until no switch can flip inside a piece and no
//! steep function can do all of its changing there. A few samples then show what a piece holds.
//!
//! The argument `u` of `exp`, `tanh`, `erf` and their like may change over a piece by
//! `4 + 3 min |u|`. The same limit holds for the logarithms of high powers and of divisors.

use super::{Graph, Id, Node, Program, Source};
use crate::{Bounds, Function};
use std::collections::HashSet;

/// The argument of a steep function may change by this much, and by the second times its size.
const FREE_CHANGE: f64 = 4.0;
const RELATIVE_CHANGE: f64 = 3.0;
/// Beyond these arguments an exponential is out of range, and a sigmoid is constant.
const EXPONENTIAL_RANGE: f64 = 750.0;
const SIGMOID_RANGE: f64 = 30.0;
/// A power is steep from this exponent on, unless its logarithm is below the second.
const HIGH_POWER: f64 = 8.0;
const NEGLIGIBLE_LOGARITHM: f64 = -60.0;
/// The phase of a wave may change by this much over a piece.
const PHASE_CHANGE: f64 = 3.0;
/// No piece is shorter than this fraction of its distance from zero.
const FINEST: f64 = 1.0 / (1_u64 << 32) as f64;
/// One partition may evaluate so many operations over intervals.
const BUDGET: usize = 50_000_000;
/// A partition of a half-line ends here, and resolves lengths down to the inverse of this.
const FARTHEST: f64 = (1_u128 << 90) as f64;

/// The parts of some expressions that depend on one variable, and on no state.
#[derive(Clone, Debug)]
pub struct Resolver {
    /// Its outputs are the switches, and then the steep operations.
    program: Program,
    switches: usize,
    variable: Node,
    /// Whether each operation depends on the variable.
    varies: Vec<bool>,
}

/// A [`Resolver`] with values for everything but its variable.
#[derive(Clone, Debug)]
pub struct Resolution<'a> {
    resolver: &'a Resolver,
    parameters: &'a [f64],
    time: f64,
    /// The value of each operation that does not depend on the variable.
    constants: Vec<f64>,
    /// Bounds on each operation for any value of the variable.
    overall: Vec<Bounds>,
}

/// A range, cut into pieces that hide nothing.
#[derive(Clone, Debug, PartialEq)]
pub struct Partition {
    /// The inner points at which a switch flips, rising.
    pub switches: Vec<f64>,
    /// Those points and all other inner ends of pieces, rising.
    pub edges: Vec<f64>,
    /// About the width of the narrowest feature; infinite if there is none.
    pub narrowest: f64,
    /// Whether the budget sufficed. If not, a feature may be missing.
    pub is_complete: bool,
}

impl Default for Partition {
    fn default() -> Self {
        Self {
            switches: Vec::new(),
            edges: Vec::new(),
            narrowest: f64::INFINITY,
            is_complete: true,
        }
    }
}

impl Partition {
    /// The mean of a function over the range that this cuts, by adaptive quadrature on each piece.
    pub fn mean(&self, [from, to]: [f64; 2], function: impl Fn(f64) -> f64) -> f64 {
        let ends = [&[from], &self.edges[..], &[to]].concat();
        let part = |ends: &[f64]| {
            let width = ends[1] - ends[0];
            let share = if self.edges.is_empty() { 1.0 } else { width / (to - from) };
            share * crate::mean_value(|fraction| function(ends[0] + fraction * width))
        };
        ends.windows(2).map(part).sum()
    }
}

impl Resolver {
    /// Looks in `roots` for switches and steep functions of `variable`, which is the time, the
    /// position or the variable of an integral. Sines and cosines count only with `waves`.
    /// It is `None` if there are none.
    pub fn new(graph: &Graph, roots: &[Id], variable: Node, waves: bool) -> Option<Self> {
        let varies = |id: Id| match variable {
            Node::Time => graph.uses_time(id),
            Node::Position => graph.uses_position(id),
            _ => graph.uses_dummy(id),
        };
        let is_foreign = |id: Id| {
            graph.uses_state(id)
                || graph.uses_integral(id)
                || variable != Node::Dummy && graph.uses_dummy(id)
                || variable != Node::Position && graph.uses_position(id)
        };
        let is_own = |id: Id| varies(id) && !is_foreign(id);
        let is_exponential = |id: Id| matches!(graph.node(id), Node::Apply(Function::Exp, _));

        let mut graph_of_parts = None;
        let (mut switches, mut steep) = (Vec::new(), Vec::new());
        for id in graph.needed(roots, |id| !varies(id)) {
            // The branches of a switch and the numerator of a quotient may hold states.
            let mut part = |node: fn(Id, [Id; 2]) -> Node, operand: Id| {
                let parts: &mut Graph = graph_of_parts.get_or_insert_with(|| graph.clone());
                let numbers = [0.0, 1.0].map(|value| parts.number(value));
                parts.add(node(operand, numbers))
            };
            match graph.node(id) {
                Node::Select { test, .. } if is_own(test) => switches.push(part(
                    |test, [negative, otherwise]| Node::Select { test, negative, otherwise },
                    test,
                )),
                Node::Div(_, divisor) if is_own(divisor) && !is_exponential(divisor) => {
                    steep.push(part(|divisor, [_, one]| Node::Div(one, divisor), divisor));
                }
                _ if !is_own(id) => {}
                Node::Apply(Function::Floor, _) => switches.push(id),
                Node::Apply(Function::Sin | Function::Cos, _) if waves => steep.push(id),
                Node::Apply(function, _) if function.is_steep() => steep.push(id),
                Node::WholePower(_, exponent) if !(0..HIGH_POWER as i32).contains(&exponent) => {
                    steep.push(id);
                }
                Node::Power(..) => steep.push(id),
                _ => {}
            }
        }
        let mut seen = HashSet::new();
        switches.retain(|&id| seen.insert(id));
        let outputs = [&switches[..], &steep].concat();
        if outputs.is_empty() {
            return None;
        }

        let program = graph_of_parts.as_ref().unwrap_or(graph).program(&outputs);
        let mut varies: Vec<bool> = Vec::new();
        for &node in program.code() {
            let mut is_moved = node == variable;
            node.operands(|operand| is_moved |= varies[operand.index()]);
            varies.push(is_moved);
        }
        Some(Self { program, switches: switches.len(), variable, varies })
    }

    /// Whether any function is steep, as opposed to a switch.
    pub fn has_steep_functions(&self) -> bool {
        self.program.outputs().len() > self.switches
    }

    /// The expressions for these parameters, and at this time unless that is the variable.
    pub fn at<'a>(&'a self, parameters: &'a [f64], time: f64) -> Resolution<'a> {
        let mut resolution = Resolution {
            resolver: self,
            parameters,
            time,
            constants: Vec::new(),
            overall: Vec::new(),
        };
        resolution.constants = resolution.values(f64::NAN);
        resolution.overall = resolution.bounds(Bounds::ALL, None);
        resolution
    }
}

impl Function {
    /// Whether the function is flat far from zero, or can make a divisor flat there, and changes
    /// suddenly near zero.
    pub fn is_steep(self) -> bool {
        use Function::{Atan, Cosh, Erf, Erfc, Exp, Sinh, Tanh};
        matches!(self, Exp | Sinh | Cosh | Tanh | Atan | Erf | Erfc)
    }
}

struct Point<'a>(&'a Resolution<'a>, f64);

impl Source<f64> for Point<'_> {
    fn time(&self) -> f64 {
        if self.0.resolver.variable == Node::Time { self.1 } else { self.0.time }
    }

    fn state(&self, _: usize) -> f64 {
        f64::NAN
    }

    fn parameter(&self, index: usize) -> f64 {
        self.0.parameters[index]
    }

    fn read(&mut self, _: usize, _: usize, _: f64) -> f64 {
        f64::NAN
    }

    fn position(&self) -> Option<f64> {
        Some(self.1)
    }

    fn dummy(&self) -> Option<f64> {
        Some(self.1)
    }
}

/// Whether the argument of a steep function changes little, or lies beyond `range`.
fn is_gentle(argument: Bounds, range: f64) -> bool {
    let least = argument.magnitudes().low;
    argument.is_empty()
        || least > range
        || argument.high - argument.low <= FREE_CHANGE + RELATIVE_CHANGE * least
}

impl Resolution<'_> {
    fn values(&self, x: f64) -> Vec<f64> {
        let mut values = vec![0.0; self.resolver.varies.len()];
        self.resolver.program.execute(&mut Point(self, x), &mut values);
        values
    }

    fn bounds(&self, range: Bounds, branches: Option<&[f64]>) -> Vec<Bounds> {
        let Resolver { program, variable, varies, .. } = self.resolver;
        let given = |place: usize, node: Node| match varies[place] {
            true => (node == *variable).then_some(range),
            false => Some(Bounds::point(self.constants[place])),
        };
        program.bounds_on_branches(given, branches)
    }

    fn switch_places(&self) -> impl Iterator<Item = usize> {
        self.resolver.program.outputs()[..self.resolver.switches].iter().map(|id| id.index())
    }

    /// Whether every steep function changes gently from `from` to `to`, on the branches that the
    /// switches take at `inside`.
    pub fn is_resolved(&self, [from, to]: [f64; 2], inside: f64) -> bool {
        let Resolver { program, switches, varies, .. } = self.resolver;
        let branches = (*switches > 0).then(|| self.values(inside));
        let bounds = self.bounds(Bounds::new(from, to), branches.as_deref());
        let of = |id: Id| bounds[id.index()];
        let logarithm = |x: Bounds| x.magnitudes().apply(Function::Ln);

        // A divisor is measured from its least value, where its inverse has a peak.
        let is_gentle_divisor = |id: Id| {
            let (own, least) = (logarithm(of(id)), self.overall[id.index()].magnitudes().low);
            let origin = if least > 0.0 { least.ln() } else { own.low };
            own.low > EXPONENTIAL_RANGE - 50.0
                || own.low.is_finite() && is_gentle(own - Bounds::point(origin), f64::INFINITY)
                || own.is_empty()
                || of(id) == Bounds::ZERO
        };
        let is_gentle_power = |base: Id, exponent: Bounds| {
            let own = exponent * logarithm(of(base));
            own.high < NEGLIGIBLE_LOGARITHM || is_gentle(own, EXPONENTIAL_RANGE)
        };
        program.outputs()[*switches..].iter().all(|id| match program.code()[id.index()] {
            Node::Div(_, divisor) | Node::WholePower(divisor, ..0) => is_gentle_divisor(divisor),
            Node::WholePower(base, n) => is_gentle_power(base, Bounds::point(n.into())),
            Node::Power(base, exponent) => match of(exponent) {
                own if varies[exponent.index()] || own.low >= HIGH_POWER => {
                    is_gentle_power(base, own)
                }
                own => own.low >= 0.0 || is_gentle_divisor(base),
            },
            Node::Apply(Function::Sin | Function::Cos, phase) => {
                of(phase).is_empty() || of(phase).high - of(phase).low <= PHASE_CHANGE
            }
            Node::Apply(Function::Tanh | Function::Erf | Function::Erfc, u) => {
                is_gentle(of(u), SIGMOID_RANGE)
            }
            Node::Apply(Function::Atan, u) => is_gentle(of(u), f64::INFINITY),
            Node::Apply(_, u) => is_gentle(of(u), EXPONENTIAL_RANGE),
            _ => true,
        })
    }

    /// Cuts a rising range, whose upper end may be infinite.
    pub fn partition(&self, range: [f64; 2]) -> Partition {
        self.partition_within(range, BUDGET)
    }

    /// The same within a budget of operations over intervals.
    pub fn partition_within(&self, [from, to]: [f64; 2], budget: usize) -> Partition {
        let unit = if to.is_finite() { to - from } else { 1.0 / FARTHEST };
        let to = if to.is_finite() { to } else { FARTHEST };
        if !(from < to && from.is_finite()) {
            return Partition::default();
        }
        let evaluations = budget / self.resolver.varies.len();
        let mut cutter = Cutter { resolution: self, unit, evaluations };
        let mut partition =
            Partition { switches: cutter.switches([from, to]), ..Partition::default() };

        let ends = [&[from], &partition.switches[..], &[to]].concat();
        for pair in ends.windows(2) {
            let own = cutter.edges([pair[0], pair[1]]);
            // Two neighbouring pieces together are too wide, so that is no artefact of the cuts.
            let widths = own.windows(3).map(|three| 0.5 * (three[2] - three[0]));
            let between = (ends.len() > 2).then_some(pair[1] - pair[0]);
            partition.narrowest = widths.chain(between).fold(partition.narrowest, f64::min);
            // The pieces beside a peak with algebraic tails are far wider than the peak.
            for piece in own[1..own.len() - 1].windows(2) {
                let (centre, mut width) = (piece[0].midpoint(piece[1]), piece[1] - piece[0]);
                let doubled =
                    |width: f64| [pair[0].max(centre - width), pair[1].min(centre + width)];
                while width < partition.narrowest && self.is_resolved(doubled(width), centre) {
                    width *= 2.0;
                }
                partition.narrowest = partition.narrowest.min(2.0 * width);
            }
            partition.edges.extend(&own[1..]);
        }
        partition.edges.pop();
        Partition { is_complete: cutter.evaluations > 0, ..partition }
    }
}

/// The bisection of one range.
struct Cutter<'a> {
    resolution: &'a Resolution<'a>,
    /// Distances from zero below this count as this.
    unit: f64,
    /// What is left of the budget.
    evaluations: usize,
}

impl Cutter<'_> {
    fn finest(&self, [low, high]: [f64; 2]) -> f64 {
        FINEST * low.abs().max(high.abs()).max(self.unit)
    }

    /// The point at which to halve a piece, by its logarithm if it spans many octaves. It is `None`
    /// if the piece is as short as any may be, or the budget is spent.
    fn middle(&mut self, [low, high]: [f64; 2]) -> Option<f64> {
        self.evaluations = self.evaluations.saturating_sub(1);
        let near = low.max(self.unit);
        let middle = if high > 16.0 * near { (near * high).sqrt() } else { low.midpoint(high) };
        (self.evaluations > 0 && high - low > self.finest([low, high])).then_some(middle)
    }

    fn switches(&mut self, range: [f64; 2]) -> Vec<f64> {
        let resolution = self.resolution;
        let branches = |x: f64| {
            let values = resolution.values(x);
            // A test that is undefined stays so, and is no switch.
            Vec::from_iter(resolution.switch_places().map(|place| values[place].max(f64::MIN)))
        };
        let (mut found, mut pending) = (Vec::new(), vec![range]);
        while let Some([mut low, mut high]) =
            pending.pop().filter(|_| resolution.resolver.switches > 0)
        {
            let bounds = resolution.bounds(Bounds::new(low, high), None);
            if !resolution.switch_places().any(|place| bounds[place].low < bounds[place].high) {
                continue;
            }
            if let Some(middle) = self.middle([low, high]) {
                pending.extend([[middle, high], [low, middle]]);
                continue;
            }
            let first = branches(low);
            if first == branches(high) {
                continue;
            }
            let resolution = f64::EPSILON * self.finest([low, high]);
            while low < low.midpoint(high) && low.midpoint(high) < high && high - low > resolution {
                let middle = low.midpoint(high);
                *(if branches(middle) == first { &mut low } else { &mut high }) = middle;
            }
            // Of two neighbouring floats, the one with fewer digits is the one that was written.
            let is_rounder = low.to_bits().trailing_zeros() > high.to_bits().trailing_zeros();
            found.push(if is_rounder { low } else { high });
        }
        let margin = |x: f64| 32.0 * f64::EPSILON * x.abs() + f64::EPSILON * self.finest([x; 2]);
        found.retain(|&x| range[0] + margin(x) < x && x < range[1] - margin(x));
        found.dedup_by(|later, earlier| *later - *earlier <= margin(*later));
        found
    }

    /// The ends of resolved pieces that cover a range without switches, its own ends included.
    fn edges(&mut self, range: [f64; 2]) -> Vec<f64> {
        let resolution = self.resolution;
        if !resolution.resolver.has_steep_functions() {
            return range.into();
        }
        let is_resolved =
            |piece: [f64; 2]| resolution.is_resolved(piece, piece[0].midpoint(piece[1]));
        let (mut edges, mut pending) = (vec![range[0]], vec![range]);
        while let Some([low, high]) = pending.pop() {
            if !is_resolved([low, high])
                && let Some(middle) = self.middle([low, high])
            {
                pending.extend([[middle, high], [low, middle]]);
                continue;
            }
            if matches!(edges[..], [.., before, _] if is_resolved([before, high])) {
                edges.pop();
            }
            edges.push(high);
        }
        edges
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Arithmetic, PANEL, Real, Symbol};
    use std::f64::consts::PI;

    /// The partition of a function of the time, and its integral by one Gauss rule on each piece.
    fn integrate(function: impl Fn(Symbol) -> Symbol, range: [f64; 2]) -> (Partition, f64) {
        let (graph, root) = Symbol::record(|| function(Symbol::new(Node::Time)).0);
        let resolver = Resolver::new(&graph, &[root], Node::Time, false).unwrap();
        let partition = resolver.at(&[], 0.0).partition(range);
        let program = graph.program(&[root]);
        let ends = [&[range[0]], &partition.edges[..], &[range[1].min(FARTHEST)]].concat();
        let piece = |ends: &[f64]| {
            let width = ends[1] - ends[0];
            let values = PANEL.nodes.map(|x| program.at_rest(ends[0] + width * x, &[], &[])[0]);
            width * PANEL.weighted(&values).iter().sum::<f64>()
        };
        let integral = ends.windows(2).map(piece).sum();
        (partition, integral)
    }

    #[test]
    fn narrow_pulses_of_every_shape_are_found() {
        let one = || Symbol::number(1.0);
        let shapes: [(&dyn Fn(Symbol) -> Symbol, f64); 6] = [
            (&|u| (-u.powi(2)).exp(), PI.sqrt()),
            (&|u| Symbol::number(2.0).powf(-u.powi(2)), (PI / 2_f64.ln()).sqrt()),
            (&|u| one() / u.cosh().powi(2), 2.0),
            (&|u| one() / (u.powi(4) + 1.0), PI / 2_f64.sqrt()),
            (&|u| (u + 1.0).tanh() - (u - 1.0).tanh(), 4.0),
            (&|u| Symbol::select(u.powi(2) - 1.0, one(), Symbol::number(0.0)), 2.0),
        ];
        for (number, (shape, area)) in shapes.into_iter().enumerate() {
            for (centre, width, end) in [(365.0, 0.01, 1e4), (3e-7, 1e-10, f64::INFINITY)] {
                let (partition, integral) = integrate(|t| shape((t - centre) / width), [0.0, end]);
                assert!((integral / (area * width) - 1.0).abs() < 0.02, "{number}: {integral}");
                assert!(partition.is_complete, "{number}");
                assert!(partition.edges.len() < 60, "{number}");
                let narrowest = partition.narrowest / width;
                assert!((0.2..20.0).contains(&narrowest), "{number}: {narrowest}");
            }
        }
    }

    #[test]
    fn switches_are_located_to_the_last_digit() {
        let remainder = |t: Symbol| t - t.apply(Function::Floor);
        let pulse =
            |t| Symbol::select(remainder(t) - 1e-6, Symbol::number(1.0), Symbol::number(0.0));
        let (partition, integral) = integrate(pulse, [-2.5, 0.0]);
        assert_eq!([partition.switches[0], partition.switches[2]], [-2.0, -1.0]);
        assert!(partition.switches.len() == 4 && (integral - 2e-6).abs() < 1e-15);
    }
}
