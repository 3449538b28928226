//! The sequence of critical delays.

use super::{CharacteristicTerm, Jacobian};
use serde::Serialize;
use stability::internal::Steady;
use std::f64::consts::TAU;

/// So many critical delays are listed.
const LISTED: u32 = 6;
/// A coefficient depends on the delay if it changes by this fraction of itself with it.
const MOVES: f64 = 1e-9;

/// The delays `τₖ = (θ + 2πk) / (mω)` at which `iω` is a root, if the coefficients stay as they are.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CriticalDelays {
    /// The delay that is meant.
    pub lag: String,
    /// `m`, such as 2 where the characteristic function has only `exp(−2λτ)`.
    pub multiple: u32,
    /// θ, from 0 to 2π.
    pub theta: f64,
    /// Its cosine.
    pub cos_theta: f64,
    /// Its sine.
    pub sin_theta: f64,
    /// The first of the sequence, from τ₀.
    pub values: Vec<f64>,
    /// The `k` of this point.
    pub index: usize,
    /// Whether the coefficients or the equilibrium move with the delay. Then only this point is
    /// known to be critical.
    pub coefficients_move: bool,
}

impl CriticalDelays {
    /// The sequence in the varied parameter if that is a delay, and otherwise in the only delay.
    pub(super) fn new(
        at: &Steady<'_, f64>,
        parameter: usize,
        omega: f64,
        jacobians: &[Jacobian],
        terms: &[CharacteristicTerm],
    ) -> Option<Self> {
        let in_parameter = |index: usize| {
            let slopes = lag_slopes(at, index)?;
            let name = at.structure.form.parameters[index].clone();
            Some((name, at.parameters[index], slopes, moves_coefficients(at, index)))
        };
        let (lag, delay, slopes, coefficients_move) = in_parameter(parameter).or_else(|| {
            let [_, only] = jacobians else { return None };
            let own = at.structure.form.parameters.iter().position(|name| *name == only.lag);
            own.and_then(in_parameter).or(Some((only.lag.clone(), only.delay, vec![1], false)))
        })?;
        let power = |term: &CharacteristicTerm| {
            term.multiples.iter().zip(&slopes).map(|(a, b)| a * b).sum()
        };
        let multiple = terms.iter().map(power).fold(0, common_divisor);
        if multiple == 0 {
            return None;
        }
        let speed = f64::from(multiple) * omega;
        let theta = (speed * delay).rem_euclid(TAU);
        Some(Self {
            lag,
            multiple,
            theta,
            cos_theta: theta.cos(),
            sin_theta: theta.sin(),
            values: (0..LISTED).map(|k| (theta + TAU * f64::from(k)) / speed).collect(),
            index: (speed * delay).div_euclid(TAU) as usize,
            coefficients_move,
        })
    }
}

/// How many times each lag holds a parameter; `None` unless those are whole numbers, not all zero.
fn lag_slopes(at: &Steady<'_, f64>, parameter: usize) -> Option<Vec<u32>> {
    let moving = at.moving(&[], parameter, 1.0).terms();
    let whole = |slope: f64| (slope >= 0.0 && slope.fract() == 0.0).then_some(slope as u32);
    let slopes: Option<Vec<u32>> =
        moving.delays[1..].iter().map(|(lag, _)| whole(lag.slope)).collect();
    slopes.filter(|slopes| slopes.iter().any(|&slope| slope > 0))
}

fn moves_coefficients(at: &Steady<'_, f64>, parameter: usize) -> bool {
    let moving = at.moving(&[], parameter, at.parameters[parameter]);
    let terms = moving.terms();
    let mut sizes = vec![0.0; at.state.len()];
    for &(row, column, entry) in terms.delays.iter().flat_map(|(_, entries)| entries) {
        if entry.slope.abs() > MOVES * entry.value.abs() {
            return true;
        }
        sizes[row] += (entry.value * at.state[column]).abs();
    }
    moving.rates().iter().zip(sizes).any(|(rate, size)| rate.slope.abs() > MOVES * size)
}

fn common_divisor(a: u32, b: u32) -> u32 {
    if b == 0 { a } else { common_divisor(b, a % b) }
}
