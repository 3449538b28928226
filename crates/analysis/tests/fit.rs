//! Tests of `fit`, against linear regression, closed-form profiles and the true values of simulated
//! data.

use analysis::{Estimate, Fit, FitOptions, Silent, SimulateOptions, Uncertainty, parse_range};
use dde_core::Model;
use model_file::Measurements;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

fn model(text: &str) -> Model {
    model_file::parse("test", text).unwrap()
}

fn options(ranges: &str) -> FitOptions {
    FitOptions::new(ranges.split(',').map(|range| parse_range(range).unwrap()))
}

fn fit(model: &Model, data: &Measurements, options: &FitOptions) -> Fit {
    analysis::fit(model, data, options, &Silent).unwrap()
}

/// Returns `count` standard normal numbers, by the Box–Muller method.
fn noise(seed: u64, count: usize) -> Vec<f64> {
    let mut random = Pcg64::seed_from_u64(seed);
    let mut uniform = || 1.0 - random.random::<f64>();
    (0..count)
        .map(|_| (-2.0 * uniform().ln()).sqrt() * (std::f64::consts::TAU * uniform()).cos())
        .collect()
}

/// Returns the values of `name` at `count` times up to `to`, with noise of the deviation `sigma`.
fn simulated(
    model: &Model,
    name: &str,
    (to, count): (f64, usize),
    sigma: f64,
    seed: u64,
) -> Measurements {
    let mut run = SimulateOptions::new(to);
    run.at = (1..=count).map(|k| to * k as f64 / count as f64).collect();
    run.columns = vec![name.into()];
    let found = analysis::simulate(model, &run, &Silent).unwrap();
    let exact = found.columns.get(name).or(found.trajectory.states.get(name)).unwrap();
    Measurements::new(run.at)
        .with(name, exact.iter().zip(noise(seed, count)).map(|(x, e)| x + sigma * e))
}

fn estimate<'a>(fit: &'a Fit, name: &str) -> &'a Estimate {
    fit.estimates.get(name).unwrap()
}

fn covers(estimate: &Estimate, value: f64) -> bool {
    (estimate.interval[0].unwrap()..=estimate.interval[1].unwrap()).contains(&value)
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance * expected.abs(), "{found} is not {expected}");
}

#[track_caller]
fn assert_warns(fit: &Fit, part: &str) {
    assert!(fit.warnings.iter().any(|own| own.contains(part)), "no `{part}` in {:?}", fit.warnings);
}

const DECAY: &str = "parameters.k = 1\nequations.x = '-k*x'\nhistory.x = 1";
const LOGISTIC: &str =
    "parameters = { r = 1.8, tau = 1 }\nhistory.x = 0.1\nequations.x = 'r*x*(1 - x(t - tau))'";

#[test]
fn a_decay_in_logarithms_is_linear_regression_in_any_units() {
    for (time, size) in [(1.0, 1.0), (1e6, 1e-9), (1e-5, 1e12)] {
        // The values span 17 decades.
        let times = Vec::from_iter((0..7).map(|k| f64::from(k) * time));
        let logs =
            Vec::from_iter(times.iter().zip(noise(1, 7)).map(|(t, e)| -6.5 * t / time + 0.1 * e));
        let data = Measurements::new(times.clone()).with("x", logs.iter().map(|y| size * y.exp()));
        let mut options = options(&format!("k=0.1/{time}:20/{time},x={size}/100:{size}*100"));
        options.logarithmic = true;
        let found = fit(&model(DECAY), &data, &options);

        let mean = logs.iter().sum::<f64>() / 7.0;
        let slope = (0..7).map(|k| (k as f64 - 3.0) * logs[k]).sum::<f64>() / 28.0;
        let sum: f64 = (0..7).map(|k| (logs[k] - mean - slope * (k as f64 - 3.0)).powi(2)).sum();
        let (k, error) = (estimate(&found, "k"), (sum / 5.0 / 28.0).sqrt() / time);
        assert_near(found.sum_of_squares, sum, 1e-5);
        assert_near(k.value, -slope / time, 1e-7);
        assert_near(k.standard_error.unwrap(), error, 1e-5);
        assert_near(k.interval[1].unwrap() - k.value, 2.570_582 * error, 1e-3);
        assert_near(found.model().history_at(0.0)[0], size * (mean - 3.0 * slope).exp(), 1e-6);
        assert!(found.warnings.is_empty() && k.determined, "{:?}", found.warnings);
    }
}

#[test]
fn an_interval_follows_the_profile_and_not_the_standard_error() {
    // The profile of k is that of x = exp(-k), and c takes up the common part of the values.
    let model = model(
        "parameters = { k = 1, c = 1 }\nequations.x = '-k*x'\nhistory.x = 1\ndefinitions.y = 'x + c'",
    );
    let data = Measurements::new([0.0, 1.0]).with("y", [3.0, 2.2]).with("y_sd", [0.03, 0.04]);
    let found = fit(&model, &data, &options("k=0.01:20,c=-5:5"));
    let (k, width) = (estimate(&found, "k"), 1.959_964 * 0.05);
    assert_near(k.standard_error.unwrap(), 0.05 / 0.2, 1e-5);
    assert_near(k.interval[0].unwrap(), -f64::ln(0.2 + width), 1e-4);
    assert_near(k.interval[1].unwrap(), -f64::ln(0.2 - width), 1e-4);
}

#[test]
fn the_intervals_of_a_delay_cover_the_truth_as_often_as_they_say() {
    let truth = model(LOGISTIC);
    let mut options = options("r=0.5:3,tau=0.3:2");
    (options.starts, options.level) = (Some(1), 0.8);
    let hits = (0..100).filter(|&seed| {
        covers(
            estimate(&fit(&truth, &simulated(&truth, "x", (8.0, 12), 0.1, seed), &options), "tau"),
            1.0,
        )
    });
    // The count has the mean 80 and the standard deviation 4.
    assert!((68..=92).contains(&hits.count()));
}

#[test]
fn many_starts_find_the_minimum_of_oscillating_data_on_any_number_of_threads() {
    let spring = model(
        "parameters.w = 1\nequations = { x = 'v', v = '-w^2*x' }\nhistory = { x = 1, v = 0 }",
    );
    let (data, wrong) =
        (simulated(&spring, "x", (120.0, 240), 0.1, 2), spring.with("w", 1.5).unwrap());
    let mut options = options("w=0.1:3,x=0.5:2");
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| fit(&wrong, &data, &options))
    });
    assert_eq!(
        format!("{:?}{:?}", one.estimates, one.other_minima),
        format!("{:?}{:?}", three.estimates, three.other_minima)
    );
    assert_near(estimate(&one, "w").value, 1.0, 1e-3);
    assert!(!one.other_minima.is_empty());

    options.starts = Some(1);
    let local = fit(&wrong, &data, &options);
    assert!(local.sum_of_squares > 10.0 * one.sum_of_squares);
    assert_warns(&local, "follow a pattern");
}

#[test]
fn unknowns_that_the_data_do_not_determine_are_named() {
    let model = model(
        "parameters = { a = 1, b = 0.5, c = 1, fast = 500 }\nhistory = { x = 1, y = 1, z = 1 }
         equations = { x = '-a*b*x', y = '-c*y', z = '-fast*z' }\ndefinitions.seen = 'x + z'",
    );
    let data = simulated(&model, "seen", (5.0, 10), 0.01, 3);
    let found = fit(&model, &data, &options("a=0.1:2,b=0.01:10,c=0.1:10,fast=1:1000"));
    assert_warns(&found, "`a`, `b` separately");
    assert_warns(&found, "`c`: it has no effect");
    assert_warns(&found, "`fast`");
    assert!(found.estimates.values().all(|estimate| !estimate.determined));
    assert_near(estimate(&found, "a").value * estimate(&found, "b").value, 0.5, 0.05);
}

#[test]
fn two_rates_that_can_be_exchanged_give_two_minima() {
    let model = model(
        "parameters = { a = 2, b = 0.3, s = 1 }\nhistory = { g = 1, c = 0 }
         equations = { g = '-a*g', c = 'a*g - b*c' }\ndefinitions.seen = 's*c'",
    );
    let found = fit(
        &model,
        &simulated(&model, "seen", (8.0, 24), 0.005, 4),
        &options("a=0.05:10,b=0.05:10,s=0.05:20"),
    );
    assert_warns(&found, "another minimum");
    let rival = &found.other_minima[0].values;
    assert_near(*rival.get("a").unwrap(), estimate(&found, "b").value, 1e-2);
}

#[test]
fn a_delay_may_end_on_its_bound_of_zero() {
    // No positive delay makes the decay as slow as that of the data.
    let delayed = model("parameters.tau = 0.2\nequations.x = '-x(t - tau)'\nhistory.x = 1");
    let data = simulated(&model(DECAY).with("k", 0.99).unwrap(), "x", (3.0, 12), 0.004, 5);
    let found = fit(&delayed, &data, &options("tau=0:1"));
    assert_eq!(
        (estimate(&found, "tau").value, estimate(&found, "tau").interval[0]),
        (0.0, Some(0.0))
    );
    assert_warns(&found, "lies on its bound 0");
}

#[test]
fn exact_data_give_back_a_dose_time_and_a_starting_value() {
    let text = "parameters = { lag = 1.3, k = 0.4 }\nhistory.x = 1\ninitial.x = 2.5
                equations.x = '-k*x(t - 0.5)'\nevents = [{ at = 'lag', set = { x = 'x + 1' } }]";
    let data = simulated(&model(text), "x", (6.0, 11), 0.0, 0);
    let start = model(text).with_initial("x", 1.0).unwrap().with("lag", 3.0).unwrap();
    let found = fit(&start, &data, &options("lag=0.1:5,k=0.1:1,x=0:10"));
    for (name, value) in [("lag", 1.3), ("k", 0.4), ("x", 2.5)] {
        assert_near(estimate(&found, name).value, value, 1e-6);
        assert!(covers(estimate(&found, name), value));
    }
    assert_eq!((estimate(&found, "x").kind, found.model().history_at(0.0)[0]), ("initial", 1.0));
    assert_warns(&found, "accuracy of the integration");
}

#[test]
fn errors_that_are_too_small_are_reported() {
    let mut options = options("k=0.1:10");
    options.errors = vec![("x".into(), Uncertainty::Absolute(0.001))];
    let data = simulated(&model(DECAY), "x", (2.0, 10), 0.02, 6);
    assert_warns(&fit(&model(DECAY), &data, &options), "the given errors do not explain");
}

#[test]
fn relative_errors_count_alike_over_many_decades() {
    let times = Vec::from_iter((0..15).map(|k| 2.0 * f64::from(k)));
    let values = Vec::from_iter(
        times.iter().zip(noise(7, 15)).map(|(t, e)| f64::exp(-2.0 * t) * (1.0 + 0.1 * e)),
    );
    let mut options = options("k=0.1:10");
    options.errors = vec![("x".into(), Uncertainty::Relative(0.1))];
    let found =
        fit(&model(DECAY), &Measurements::new(times.clone()).with("x", values.clone()), &options);
    let sum = |k: f64| {
        times
            .iter()
            .zip(&values)
            .map(|(t, y)| (10.0 - 10.0 * f64::exp(-k * t) / y).powi(2))
            .sum::<f64>()
    };
    let k = estimate(&found, "k").value;
    assert_near(found.sum_of_squares, sum(k), 1e-5);
    assert!(sum(k) < sum(k - 1e-5).min(sum(k + 1e-5)));
}
