//! The periodic solutions of models with events, against closed forms.

use dynamics::{DynamicsError, Orbit};

fn orbit(text: &str) -> Result<Orbit, DynamicsError> {
    Orbit::from_simulation(&model_file::parse("test", text).unwrap())
}

#[track_caller]
fn assert_near(found: f64, expected: f64) {
    assert!((found - expected).abs() <= 1e-8 * expected.abs(), "{found} is not {expected}");
}

#[test]
fn repeated_doses_accumulate_as_a_geometric_series_in_any_units() {
    for (every, k, dose) in [(24.0, 0.05, 100.0), (1e-3, 3.0, 1e-9), (86_400.0, 1e-4, 1e7)] {
        // A loading dose and the area under the curve have no part in the steady state.
        let found = orbit(&format!(
            "equations = {{ x = '-{k}*x', area = 'x' }}\nhistory = {{ x = 0, area = 0 }}
             events = [{{ every = {every}, from = '{every}/4', set = {{ x = 'x + {dose}' }} }},
                       {{ at = '70*{every}', set = {{ x = 'x + 9*{dose}' }} }}]"
        ))
        .unwrap();
        let ratio = f64::exp(-k * every);
        let peak = dose / (1.0 - ratio);
        assert_near(found.max()[0], peak);
        assert_near(found.min()[0], peak * ratio);
        assert_near(found.at(every / 4.0)[0], peak);
        assert_near(found.at(every / 2.0)[0], peak * ratio.powf(0.25));
        assert!(found.is_stable() && found.multipliers().len() == 1);
        assert!((found.multipliers()[0].re - ratio).abs() < 1e-8);
    }
}

#[test]
fn doses_leave_the_multipliers_of_a_linear_delay_equation() {
    // The rightmost roots of x' = -x(t - 1) are W(-1), with Lambert's function W.
    let found = orbit(
        "equations.x = '-x(t - 1)'\nhistory.x = 0
         events = [{ every = 1.5, set = { x = 'x + 1' } }]",
    )
    .unwrap();
    let root = num_complex::Complex64::new(-0.318_131_505_204_764, 1.337_235_701_430_689);
    assert!((found.multipliers()[0] - (1.5 * root).exp()).norm() < 1e-7);
    // The mean of x balances the doses.
    let mean = (0..3000).map(|k| found.at((f64::from(k) + 0.5) / 2000.0)[0]).sum::<f64>() / 3000.0;
    assert!((mean - 1.0 / 1.5).abs() < 1e-6);
}

#[test]
fn a_harvested_population_recovers_from_a_tiny_start_or_dies_out() {
    let harvested = |kept: f64, start: f64| {
        let events = format!("events = [{{ every = 1, set = {{ x = '{kept}*x' }} }}]");
        orbit(&format!("equations.x = 'x*(1 - x)'\nhistory.x = {start}\n{events}")).unwrap()
    };
    let (growth, found) = (0.5 * std::f64::consts::E, harvested(0.5, 1e-30));
    assert_near(found.min()[0], (growth - 1.0) / (std::f64::consts::E - 1.0));
    assert_near(found.multipliers()[0].re, 1.0 / growth);
    let extinct = harvested(0.25, 0.5);
    assert!(extinct.max()[0] < 1e-15);
    assert_near(extinct.multipliers()[0].re, growth / 2.0);
}

#[test]
fn an_infusion_has_the_common_period_of_its_events() {
    let found = orbit(
        "parameters.rate = 0\nequations = { x = 'rate - x', y = '-y' }\nhistory = { x = 0, y = 0 }
         events = [{ every = 2, set = { rate = 1 } }, { every = 2, from = 0.5, set = { rate = 0 } },
                   { every = 3, set = { y = 'y + 1' } }]",
    )
    .unwrap();
    assert_eq!(found.period(), 6.0);
    assert_near(found.max()[0], (1.0 - f64::exp(-0.5)) / (1.0 - f64::exp(-2.0)));
}

#[test]
fn a_model_without_such_a_solution_is_refused_with_its_cause() {
    let decay = "equations.x = '-x'\nhistory.x = 1\n";
    for (text, cause) in [
        (
            format!("{decay}events = [{{ every = 1, until = 9, set = {{ x = 2 }} }}]"),
            "come to an end",
        ),
        (
            format!("period = 3\n{decay}events = [{{ every = 2, set = {{ x = 2 }} }}]"),
            "does not divide",
        ),
        (format!("{decay}events = [{{ when = 'x - 0.5', set = {{ x = 2 }} }}]"), "events"),
        (
            format!(
                "parameters.s = 1\n{decay}events = [{{ every = 1, set = {{ x = 's', s = '-s' }} }}]"
            ),
            "declare `period = 2`",
        ),
    ] {
        let error = orbit(&text).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_dose_may_follow_a_schedule_in_the_time() {
    let found = orbit(
        "period = 48\nequations.c = '-0.1*c'\nhistory.c = 0
         events = [{ every = 24, set = { c = 'c + if(mod(t, 48) < 23, 100, 50)' } }]",
    )
    .unwrap();
    assert_near(found.max()[0], (100.0 + 50.0 * f64::exp(-2.4)) / (1.0 - f64::exp(-4.8)));
    assert!(found.is_stable());
}

#[test]
fn a_dose_that_events_adjust_has_a_multiplier_of_its_own() {
    // From one dose to the next, (c, D) is multiplied by [[1/2, 1/2], [-0.3, 1]].
    let found = orbit(
        "parameters.D = 1\nequations.c = '-ln(2)*c'\nhistory.c = 0
         events = [{ every = 1, set = { c = 'c + D', D = 'D + 0.3*(20 - c)' } }]",
    )
    .unwrap();
    assert_near(found.min()[0], 20.0);
    assert!(
        (found.multipliers()[0].norm_sqr() - 0.65).abs() < 1e-7 && found.multipliers().len() == 2
    );
}
