//! Cuts the range of an integral into panels, on each of which its kernel is a polynomial.

use dde_math::{Graph, Id, Inputs, Node, PANEL, Program, scrambled_fraction};
use std::collections::HashMap;

/// A panel's polynomial may be off by this fraction of the whole integral.
const TOLERANCE: f64 = 1e-10;
/// In an endless tail it must also be this close to the kernel itself, as roots far to the left
/// weigh the tail heavily.
const TAIL_TOLERANCE: f64 = 1e-6;
/// An endless kernel is cut where this fraction of it remains; a slowly fading one at the second.
const LEFT_OUT: [f64; 2] = [1e-24, 1e-13];
/// A kernel fades slowly if the first cut lies this many times further out than the second.
const SLOW: f64 = 16.0;
/// Its scale is looked for within this power of two from 1.
const OCTAVES: i32 = 90;
/// Panels are halved this often before any is believed, so that no narrow peak is missed.
const FIRST_HALVINGS: usize = 4;
const MOST_PANELS: usize = 200;

/// Why a kernel has no panels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Unresolved {
    #[error(
        "the kernel of an endless integral does not fade, or too slowly, or its factors \
         overflow; if so, write it as one exp(…)"
    )]
    Lasting,
    #[error(
        "the kernel of an integral is too rough to be integrated; split it where it is not smooth"
    )]
    Rough,
}

/// An integrand whose signals, the parts that only read states, are held constant.
pub(crate) struct Kernel {
    /// Its one state is the variable, and the signals follow the parameters.
    shape: Program,
    signals: Program,
    limits: Program,
    is_endless: bool,
}

/// The kernel for one set of parameter values.
struct Sample {
    parameters: Vec<f64>,
    from: f64,
    length: f64,
    /// The integral of its absolute value.
    mass: f64,
    /// Where its tail begins and ends.
    tail: [f64; 2],
}

/// What the nodes of a panel show of one sample.
struct View {
    sum: f64,
    mass: f64,
    roughness: f64,
}

impl Kernel {
    /// That of the integral at the node `id`, in a model of so many parameters.
    pub(crate) fn new(graph: &mut Graph, id: Id, parameters: usize) -> Self {
        let (integrand, from, to) = match graph.node(id) {
            Node::Integral { integrand, from, to } => (integrand, from, to),
            _ => (id, id, id),
        };
        let mut copies: HashMap<Id, Id> = HashMap::new();
        let mut signals = Vec::new();
        let is_read = |graph: &Graph, id: Id| matches!(graph.node(id), Node::Read { .. });
        for id in graph.needed(&[integrand], |id| is_read(graph, id) || !graph.uses_dummy(id)) {
            let node = graph.node(id);
            let mut is_shaped = node == Node::Dummy;
            node.operands(|operand| {
                is_shaped |= !is_read(graph, id) && copies.contains_key(&operand)
            });
            if !is_shaped {
                continue;
            }
            let copy = node.map(|operand| match copies.get(&operand) {
                Some(&copy) => copy,
                None if !graph.uses_state(operand) => operand,
                None => {
                    signals.push(operand);
                    graph.add(Node::Parameter(parameters + signals.len() - 1))
                }
            });
            copies.insert(id, graph.add(if node == Node::Dummy { Node::State(0) } else { copy }));
        }
        let shape = copies.get(&integrand).copied().unwrap_or_else(|| graph.number(1.0));
        Self {
            shape: graph.program(&[shape]),
            signals: graph.program(&signals),
            limits: graph.program(&[from, to]),
            is_endless: graph.is_infinite(to),
        }
    }

    /// The ends of panels that serve each of these parameter vectors: fractions of the window, or
    /// for an endless one distances from its start. `state` is a typical one.
    pub(crate) fn panels(
        &self,
        parameters: &[Vec<f64>],
        state: &[f64],
    ) -> Result<Vec<f64>, Unresolved> {
        let tried: Vec<_> = parameters.iter().map(|values| self.sample(values, state)).collect();
        let failure = tried.iter().find_map(|sample| sample.as_ref().err().copied());
        let mut samples: Vec<Sample> = tried.into_iter().flatten().collect();
        samples.retain(|sample| sample.mass.is_normal());
        if samples.is_empty() {
            return failure.map_or(Ok(vec![0.0, 1.0]), Err);
        }
        let mut first_edges = vec![0.0, 1.0];
        if self.is_endless {
            let shortest = samples.iter().map(|sample| sample.tail[0]).fold(f64::MAX, f64::min);
            let longest = samples.iter().map(|sample| sample.tail[1]).fold(0.0, f64::max);
            let doublings = std::iter::successors(Some(4.0 * shortest), |edge| Some(2.0 * edge));
            first_edges = [0.0]
                .into_iter()
                .chain(doublings.take_while(|&edge| edge < longest))
                .chain([longest])
                .collect();
        }
        let mut edges = vec![0.0];
        for ends in first_edges.windows(2) {
            self.resolve(&samples, [ends[0], ends[1]], 0, &mut edges)?;
        }
        Ok(edges)
    }

    fn sample(&self, parameters: &[f64], state: &[f64]) -> Result<Sample, Unresolved> {
        let signals = self.signals.at_rest(0.0, parameters, state).into_iter().zip(0..);
        // A signal that vanishes here would hide the kernel.
        let signals =
            signals.map(|(x, k)| if x.is_normal() { x } else { 0.5 + scrambled_fraction(&[k]) });
        let limits = self.limits.at_rest(0.0, parameters, state);
        let mut sample = Sample {
            parameters: parameters.iter().copied().chain(signals).collect(),
            from: limits[0].min(limits[1]),
            length: if self.is_endless { 1.0 } else { (limits[1] - limits[0]).abs() },
            mass: 0.0,
            tail: [f64::INFINITY; 2],
        };
        if self.is_endless {
            return self.with_tail(sample);
        }
        let count = f64::from(1 << FIRST_HALVINGS);
        let panels =
            (0..1 << FIRST_HALVINGS).map(|k| [k, k + 1].map(|edge| f64::from(edge) / count));
        sample.mass = panels.map(|ends| self.view(&sample, ends).mass).sum();
        Ok(sample)
    }

    /// Finds the mass of an endless kernel and its tail, an octave at a time.
    fn with_tail(&self, sample: Sample) -> Result<Sample, Unresolved> {
        /// Each octave is looked at in this many parts.
        const PARTS: i32 = 2;
        let edge = |k: i32| (f64::from(k) / f64::from(PARTS)).exp2();
        let mut shells = Vec::new();
        let mut mass = 0.0;
        for k in -OCTAVES * PARTS..OCTAVES * PARTS {
            // Far out, a power can overflow before its exponential has been applied.
            let own =
                Some(self.view(&sample, [edge(k), edge(k + 1)]).mass).filter(|own| !own.is_nan());
            shells.push((edge(k), own.unwrap_or(0.0)));
            mass += own.unwrap_or(0.0);
        }
        let cut = |fraction: f64| {
            let mut beyond = 0.0;
            let is_light = |shell: &&(f64, f64)| {
                beyond += shell.1;
                beyond <= fraction * mass
            };
            shells.iter().rev().take_while(is_light).last().map(|shell| shell.0)
        };
        let near = cut(LEFT_OUT[1]).filter(|_| mass.is_finite()).ok_or(Unresolved::Lasting)?;
        let end = cut(LEFT_OUT[0]).filter(|&far| far < SLOW * near).unwrap_or(near);
        Ok(Sample { mass, tail: [cut(0.5).unwrap_or(end), end], ..sample })
    }

    fn view(&self, sample: &Sample, [low, high]: [f64; 2]) -> View {
        let mut registers = Vec::new();
        let values = PANEL.nodes.map(|node| {
            let variable = sample.from + sample.length * (low + node * (high - low));
            let read = |_, _, _| f64::NAN;
            let mut inputs =
                Inputs { time: 0.0, state: &[variable], parameters: &sample.parameters, read };
            (high - low) * self.shape.run(&mut inputs, &mut registers).sum::<f64>()
        });
        let weighted = PANEL.weighted(&values);
        View {
            sum: weighted.iter().sum(),
            mass: weighted.iter().map(|x| x.abs()).sum(),
            roughness: PANEL.roughness(&weighted),
        }
    }

    /// Adds the upper ends of the panels between `ends`, and returns their integral for each sample.
    fn resolve(
        &self,
        samples: &[Sample],
        ends: [f64; 2],
        depth: usize,
        edges: &mut Vec<f64>,
    ) -> Result<Vec<f64>, Unresolved> {
        let [low, high] = ends;
        let views: Vec<View> = samples.iter().map(|sample| self.view(sample, ends)).collect();
        let is_off = |(sample, view): (&Sample, &View)| {
            let is_in_tail = (sample.tail[0]..sample.tail[1]).contains(&low)
                && view.mass > LEFT_OUT[0] * sample.mass;
            view.roughness > TOLERANCE * sample.mass
                || is_in_tail && view.roughness > TAIL_TOLERANCE * view.mass
        };
        let is_smooth = !samples.iter().zip(&views).any(is_off);
        let own: Vec<f64> = views.iter().map(|view| view.sum).collect();
        let first_halvings = if self.is_endless { FIRST_HALVINGS / 2 } else { FIRST_HALVINGS };
        if is_smooth && depth >= first_halvings {
            edges.push(high);
            return Ok(own);
        }
        // What stays rough at the start is a power of the lag, which wants panels that shrink fast.
        let middle =
            if low == 0.0 && depth >= first_halvings { 0.25 * high } else { low.midpoint(high) };
        if edges.len() > MOST_PANELS || depth > MOST_PANELS || middle <= low || middle >= high {
            return Err(Unresolved::Rough);
        }
        let before = edges.len();
        let left = self.resolve(samples, [low, middle], depth + 1, edges)?;
        let right = self.resolve(samples, [middle, high], depth + 1, edges)?;
        let sums: Vec<f64> = left.iter().zip(right).map(|(left, right)| left + right).collect();
        let differs = |k: usize| (own[k] - sums[k]).abs() > TOLERANCE * samples[k].mass;
        if is_smooth && edges.len() == before + 2 && !(0..samples.len()).any(differs) {
            edges.remove(before);
        }
        Ok(sums)
    }
}
