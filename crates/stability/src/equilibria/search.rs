//! The search for all equilibria in a region.

use super::newton::{Found, converge};
use super::state_scales;
use crate::generic::Steady;
use crate::{StabilityError, require_autonomous};
use dde_core::Model;
use dde_core::internal::Node;

/// The default region reaches this many times the largest size that the model suggests.
const REACH: f64 = 1e4;
const MOST_EQUILIBRIA: usize = 100;
/// This many equilibria with a singular Jacobian are taken for a continuum.
const CONTINUUM: usize = 8;

/// A box of states in which to look for equilibria.
#[derive(Clone, Debug, PartialEq)]
pub struct Region {
    bounds: Vec<(f64, f64)>,
}

/// What a search found. It is thorough, but no proof that there is nothing else.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Equilibria {
    /// The equilibria, in lexicographic order.
    pub states: Vec<Vec<f64>>,
    /// Whether some are left out, because the equilibria are over 100 or form a continuum.
    pub truncated: bool,
}

impl Region {
    /// Without negative values for positive states, and up to 10⁴ times the largest of the
    /// history, the numbers in the equations and their inverses. The history alone would not do:
    /// it is often a tiny inoculum.
    pub fn around(model: &Model) -> Self {
        let history = state_scales(model, &model.start_state(0.0));
        let reach = (REACH * suggested_sizes(model).into_iter().chain(history).fold(1.0, f64::max))
            .min(1e300);
        let side = |positive| (if positive { 0.0 } else { -reach }, reach);
        Self { bounds: model.positive_states().into_iter().map(side).collect() }
    }

    /// This region with other bounds on the state with this index.
    pub fn with(mut self, state: usize, low: f64, high: f64) -> Result<Self, StabilityError> {
        match self.bounds.get_mut(state) {
            Some(bounds) if low < high && (high - low).is_finite() => *bounds = (low, high),
            _ => {
                return Err(StabilityError::Input(format!(
                    "{low} to {high} is not a rising range of a state"
                )));
            }
        }
        Ok(self)
    }

    /// The lower and upper bound of each state.
    pub fn bounds(&self) -> &[(f64, f64)] {
        &self.bounds
    }

    fn contains(&self, state: &[f64]) -> bool {
        self.bounds.iter().zip(state).all(|(&(low, high), x)| (low..=high).contains(x))
    }

    /// The starting point with this number. They spread over many decades, and some have zeros,
    /// where population models keep their boundary equilibria.
    fn start(&self, number: usize, scales: &[f64], sizes: &[f64], steps: &[f64]) -> Vec<f64> {
        let coordinate = |i: usize| {
            let (low, high) = self.bounds[i];
            let uniform = |k: usize| (0.5 + number as f64 * steps[3 * i + k]).fract();
            let about = |decades: f64| scales[i] * 10_f64.powf(decades * (2.0 * uniform(0) - 1.0));
            let magnitude = match number % 7 {
                spread @ 0..5 => about([1.0, 1.0, 2.0, 4.0, 8.0][spread]),
                5 => sizes[number / 7 % sizes.len()] * 4_f64.powf(2.0 * uniform(0) - 1.0),
                _ => scales[i] * (high.max(-low) / scales[i]).powf(uniform(0)),
            };
            let signed = if low < 0.0 && uniform(1) < 0.5 { -magnitude } else { magnitude };
            let x = if number.is_multiple_of(3) && uniform(2) < 0.4 { 0.0 } else { signed };
            if (low..=high).contains(&x) { x } else { low + (high - low) * uniform(1) }
        };
        (0..scales.len()).map(coordinate).collect()
    }

    /// Runs Newton's method from several hundred points of the region. Where the equilibria are
    /// too many, those about the history are returned.
    pub fn search(&self, model: &Model) -> Result<Equilibria, StabilityError> {
        require_autonomous(model)?;
        model.check_state(&Vec::from_iter(self.bounds.iter().map(|bounds| bounds.0)))?;
        let (mut region, mut found) = (self.clone(), self.search_once(model));
        for _ in 0..20 {
            if found.states.len() < MOST_EQUILIBRIA {
                break;
            }
            for ((low, high), x) in region.bounds.iter_mut().zip(model.start_state(0.0)) {
                let centre = x.max(*low).min(*high);
                (*low, *high) = (centre + 0.1 * (*low - centre), centre + 0.1 * (*high - centre));
            }
            found = Equilibria { truncated: true, ..region.search_once(model) };
        }
        Ok(found)
    }

    fn search_once(&self, model: &Model) -> Equilibria {
        let (n, history) = (self.bounds.len(), model.start_state(0.0));
        let (scales, sizes) = (state_scales(model, &history), suggested_sizes(model));
        // The square roots of the primes give an evenly spread sequence in any dimension.
        let primes = (2_u32..).filter(|&k| (2..k).take_while(|d| d * d <= k).all(|d| k % d != 0));
        let steps: Vec<f64> =
            primes.take(3 * n).map(|prime| f64::from(prime).sqrt().fract()).collect();
        let starts = [history, vec![0.0; n]]
            .into_iter()
            .chain((1..).map(|k| self.start(k, &scales, &sizes, &steps)));
        let budget = if n <= 12 { 140 + 110 * n } else { (12_000 / n).max(20) };
        let (mut found, mut latest, mut truncated) = (Vec::<Found>::new(), 0, false);
        for (number, start) in starts.enumerate() {
            // The search goes on for as long as it keeps finding new ones.
            if number > budget.max(3 * latest) || truncated {
                break;
            }
            let Some(new) = converge(model, &start, &scales) else { continue };
            let is_known = |old: &Found| {
                (0..n).all(|i| {
                    (old.state[i] - new.state[i]).abs()
                        <= 3e-6 * old.state[i].abs() + 1e-12 * scales[i]
                })
            };
            if self.contains(&new.state)
                && !found.iter().any(is_known)
                && !is_underflow(model, &new, &scales)
            {
                found.push(new);
                latest = number;
                truncated = found.len() >= MOST_EQUILIBRIA
                    || found.iter().filter(|one| !one.is_regular).count() >= CONTINUUM;
            }
        }
        let mut states: Vec<Vec<f64>> = found.into_iter().map(|one| one.state).collect();
        // Rounded, so that equal coordinates are not ordered by their noise.
        let key = |state: &Vec<f64>| {
            Vec::from_iter(
                state.iter().zip(&scales).map(|(x, scale)| (x / scale * 1e9).round() as i64),
            )
        };
        states.sort_by_cached_key(key);
        Equilibria { states, truncated }
    }
}

/// 1, the numbers in the equations, and their inverses.
fn suggested_sizes(model: &Model) -> Vec<f64> {
    let literals = model.structure().rates.code().iter().filter_map(|node| match node {
        Node::Constant { bits, .. } => Some(f64::from_bits(*bits)),
        _ => None,
    });
    let numbers = literals.chain(model.parameters().iter().copied()).filter(|x| x.is_normal());
    numbers.chain([1.0]).flat_map(|x| [x.abs(), 1.0 / x.abs()]).collect()
}

/// Whether the rates vanish only because they underflow far out, as `x exp(-x)` does.
fn is_underflow(model: &Model, found: &Found, scales: &[f64]) -> bool {
    let is_flat = |state: &[f64]| {
        Steady::new(model, state)
            .terms()
            .delays
            .iter()
            .flat_map(|delay| &delay.1)
            .all(|entry| entry.2.abs() < 1e-280)
    };
    !found.is_regular
        && found.state.iter().zip(scales).any(|(x, scale)| x.abs() > 10.0 * scale)
        && is_flat(&found.state)
}
