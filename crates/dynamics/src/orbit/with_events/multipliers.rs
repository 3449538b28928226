//! The Floquet multipliers of a periodic solution with events, by subspace iteration.
//!
//! The sensitivities to a few impulses are solutions of the variational equation, with its jumps at
//! events. They are sampled over each period, and then made orthonormal. If Q holds the samples of
//! one period and Y those of the next, the eigenvalues of QᵀY tend to the leading multipliers.

use super::settling::SettledRun;
use super::{SAMPLES, sample_time};
use crate::orbit::krylov::{dot, orthogonalize, sorted_eigenvalues};
use crate::orbit::{DEEP_TROUGH, MAX_MULTIPLIER_ERROR, MIN_MULTIPLIER, WANTED_MULTIPLIERS};
use dde_core::internal::{Integration, SensitivityRequest};
use dde_core::{Model, Solver};
use faer::Mat;
use num_complex::Complex64;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

/// The number of solutions of the variational equation.
const COUNT: usize = WANTED_MULTIPLIERS + 2;
const RTOL: f64 = 1e-10;
const MAX_WORK: u64 = 20_000_000_000;
/// The largest number of periods of the iteration.
const MAX_PERIODS: usize = 1024;
/// The change of the multipliers below which the iteration ends.
const CONVERGED: f64 = 1e-8;
/// The change of a multiplier, other than the first, up to which it is reported. The change must also
/// be small beside the multiplier.
const REPORTED: f64 = 1e-6;
/// The largest relative difference of this run from the periodic solution.
const MAX_DEVIATION: f64 = 1e-5;

/// The leading multipliers.
pub(super) struct Spectrum {
    /// The multipliers, by decreasing modulus.
    pub(super) multipliers: Vec<Complex64>,
    /// Their largest change since half as many periods.
    pub(super) error: f64,
    /// The relative difference of this run, which has a looser tolerance, from the periodic solution.
    pub(super) deviation: f64,
}

/// Returns the multipliers of the periodic solution of `settled`, or `None` if they cannot be
/// computed.
pub(super) fn along(model: &Model, settled: &SettledRun) -> Option<Spectrum> {
    let SettledRun { period, periods, profile, scales, .. } = settled;
    let n = scales.len();
    let (system, logarithms) = variational_system(model, settled)?;
    // No step holds samples of two periods, as each period's samples are transformed at its end.
    let solver =
        Solver::new().rtol(RTOL).max_step(0.9 * period / SAMPLES as f64).max_work(MAX_WORK);
    let mut run =
        Integration::new(&system, &solver, (periods + MAX_PERIODS + 3) as f64 * period).ok()?;
    let (mut basis, mut earlier, mut best) = (Vec::<Vec<f64>>::new(), Vec::new(), None);
    let (mut deviation, mut earlier_error) = (0.0_f64, f64::INFINITY);
    // The derivatives of the parameters that events set follow those of the impulses.
    let (set, first) = (model.parameters_set_by_events(), model.parameters().len() + COUNT);
    for iteration in 0..=MAX_PERIODS {
        let mut samples = vec![Vec::new(); COUNT];
        for index in 0..SAMPLES {
            let time = sample_time(*period, (periods + 1 + iteration) * SAMPLES + index);
            let (state, derivatives) = loop {
                match run.advance() {
                    Ok(Some(step)) if step.end() > time => {
                        break (step.at(time), step.parameters()[first..].to_vec());
                    }
                    Ok(Some(_)) => {}
                    _ => return best,
                }
            };
            for (index, derivative) in derivatives.into_iter().enumerate() {
                samples[index / set.len()]
                    .push(derivative / settled.parameter_scales[set[index % set.len()]]);
            }
            for (i, x) in profile.at(sample_time(1.0, index)).into_iter().enumerate() {
                let (value, unit) =
                    if logarithms[i] { (state[i].exp(), 1.0) } else { (state[i], scales[i]) };
                deviation = deviation.max((value - x).abs() / scales[i]);
                (0..COUNT).for_each(|k| samples[k].push(state[(k + 1) * n + i] / unit));
            }
        }
        if deviation > MAX_DEVIATION {
            return best;
        }
        if iteration >= 2 && iteration.is_power_of_two() {
            let now = sorted_eigenvalues(&Mat::from_fn(COUNT, COUNT, |i, j| {
                dot(&basis[i], &samples[j])
            }))?;
            let (spectrum, is_complete) = agreeing(&now, &earlier, deviation);
            // Rounding splits a multiple multiplier, however long the iteration.
            let change = now
                .iter()
                .take(WANTED_MULTIPLIERS)
                .map(|own| distance(own, &earlier))
                .fold(0.0, f64::max);
            let has_stalled = change < 10.0 * REPORTED && change > 0.1 * earlier_error;
            if is_complete && spectrum.error < CONVERGED || has_stalled {
                return Some(spectrum);
            }
            earlier_error = change;
            (best, earlier) = ((spectrum.error <= MAX_MULTIPLIER_ERROR).then_some(spectrum), now);
        }
        let factor = orthonormalize(&mut samples);
        run.transform(|state| divide(&mut state[n..], &factor));
        if !set.is_empty() {
            run.transform_parameters(|parameters| divide(&mut parameters[first..], &factor))
                .ok()?;
        }
        basis = samples;
    }
    best
}

/// Returns the model extended by [`COUNT`] solutions of its variational equation, which begin in the
/// period of the profile. Also returns which states are replaced by their logarithms.
fn variational_system(model: &Model, settled: &SettledRun) -> Option<(Model, Vec<bool>)> {
    let SettledRun { period, periods, profile, scales, .. } = settled;
    let has_deep_trough = |(i, has_logarithm): (usize, bool)| {
        let [min, max] = profile.extremes(i).map(|extreme| extreme.1);
        has_logarithm && 0.0 < min && min < DEEP_TROUGH * max && max > 0.5 * scales[i]
    };
    let logarithms =
        Vec::from_iter(model.logarithms_at_start().into_iter().enumerate().map(has_deep_trough));
    let mut random = Pcg64::seed_from_u64(1);
    let weights = Vec::from_iter((0..COUNT * scales.len()).map(|_| random.random_range(-1.0..1.0)));
    let times =
        (0..COUNT).map(|k| period * (*periods as f64 + (k as f64 + 0.723_606_8) / COUNT as f64));
    let kicked = model.with_impulses(&Vec::from_iter(times), &|k, i| {
        let weight = weights[k * scales.len() + i];
        match scales[i] {
            f64::INFINITY => [0.0, 0.0],
            _ if logarithms[i] => [0.0, weight],
            scale => [weight * scale, 0.0],
        }
    });
    let parameters = (model.parameters().len()..kicked.parameters().len()).collect();
    let request = SensitivityRequest { parameters, quantities: Vec::new(), logarithms };
    Some((kicked.with_sensitivities(&request).ok()?, request.logarithms))
}

/// Makes `vectors` orthonormal, and returns the columns of the triangular factor. A vector that has
/// all but vanished is enlarged only so far that its errors stay negligible.
fn orthonormalize(vectors: &mut [Vec<f64>]) -> Vec<Vec<f64>> {
    let mut factor = Vec::new();
    for k in 0..vectors.len() {
        let (earlier, rest) = vectors.split_at_mut(k);
        let vector = &mut rest[0];
        let mut column = orthogonalize(earlier, vector);
        let length = dot(vector, vector).sqrt().max(MIN_MULTIPLIER);
        vector.iter_mut().for_each(|x| *x /= length);
        column.push(length);
        factor.push(column);
    }
    factor
}

/// Multiplies the [`COUNT`] blocks of `blocks` by the inverse of the triangular `factor`.
fn divide(blocks: &mut [f64], factor: &[Vec<f64>]) {
    let n = blocks.len() / COUNT;
    for k in 0..COUNT {
        for i in 0..n {
            let earlier: f64 = (0..k).map(|j| factor[k][j] * blocks[j * n + i]).sum();
            blocks[k * n + i] = (blocks[k * n + i] - earlier) / factor[k][k];
        }
    }
}

/// Returns the distance from `value` to the nearest of `others`.
fn distance(value: &Complex64, others: &[Complex64]) -> f64 {
    others.iter().map(|own| (own - value).norm()).fold(f64::INFINITY, f64::min)
}

/// Returns the leading values of `now` that agree with the `earlier` ones, and whether all the wanted
/// ones do.
fn agreeing(now: &[Complex64], earlier: &[Complex64], deviation: f64) -> (Spectrum, bool) {
    let change = |value: &Complex64| distance(value, earlier);
    let is_reported = |own: &Complex64| {
        let limit = REPORTED.min(1e-3 * own.norm()).max(CONVERGED);
        own.norm() == now[0].norm() || change(own) <= limit
    };
    // A pair of conjugate multipliers is not split.
    let wanted = WANTED_MULTIPLIERS + usize::from(now[WANTED_MULTIPLIERS - 1].im > 0.0);
    let multipliers = Vec::from_iter(now[..wanted].iter().copied().take_while(is_reported));
    let error = multipliers.iter().map(change).fold(10.0 * RTOL, f64::max);
    let is_complete = multipliers.len() == wanted;
    (Spectrum { multipliers, error, deviation }, is_complete)
}
