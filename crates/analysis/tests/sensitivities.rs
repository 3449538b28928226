//! Tests of the sensitivities of output columns and to delays of zero, against closed forms.

use analysis::{Silent, SimulateOptions, Simulation};
use dde_core::Model;

fn run(model: &Model, to: f64, parameters: &str, columns: &str) -> Simulation {
    let mut options = SimulateOptions::new(to);
    options.at = vec![to];
    options.solver = options.solver.rtol(1e-11);
    options.sensitivity = parameters.split_whitespace().map(String::from).collect();
    options.columns = columns.split_whitespace().map(String::from).collect();
    analysis::simulate(model, &options, &Silent).unwrap()
}

#[track_caller]
fn assert_slope(run: &Simulation, (name, parameter): (&str, &str), expected: f64) {
    let found = run.sensitivities.as_ref().unwrap().get(parameter).unwrap().get(name).unwrap()[0];
    assert!((found - expected).abs() < 1e-8, "d{name}/d{parameter} is {found}, not {expected}");
}

fn model(text: &str) -> Model {
    model_file::parse("test", text).unwrap()
}

#[test]
fn columns_have_sensitivities_through_delays_integrals_and_ties() {
    let base = model(
        "parameters = { k = 0.5, d = 0.7, twice = '2*k' }\nequations.x = '-k*x'\nhistory.x = 'exp(-k*t)'
         definitions = { late = 'twice*x(t - d)', area = 'integral(x(t - s), s, 0, d)' }",
    );
    // The later values reuse the equations that were derived for the first.
    for (k, d) in [(0.5, 0.7), (1.5, 3.0), (0.2, 0.0)] {
        let found =
            run(&base.with("k", k).unwrap().with("d", d).unwrap(), 2.0, "k d", "late area twice");
        let (now, then) = (f64::exp(-2.0 * k), f64::exp(-k * (2.0 - d)));
        assert_slope(&found, ("late", "k"), 2.0 * then * (1.0 - k * (2.0 - d)));
        assert_slope(&found, ("late", "d"), 2.0 * k * k * then);
        assert_slope(&found, ("area", "d"), then);
        assert_slope(
            &found,
            ("area", "k"),
            (2.0 * now - (2.0 - d) * then) / k - (then - now) / (k * k),
        );
        assert_slope(&found, ("twice", "k"), 2.0);
    }
}

#[test]
fn a_column_without_sensitivities_leaves_the_others() {
    let text = "parameters.d = 1\nequations.x = '-x(t - d)'\nhistory.x = 1
                definitions = { slope = \"x'(t - d)\", double = '2*x' }";
    let found = run(&model(text), 1.5, "d", "slope double");
    assert_slope(&found, ("double", "d"), -1.0);
    assert!(found.warnings.iter().any(|own| own.contains("`slope` are left out")));
}

#[test]
fn a_delay_of_zero_has_its_one_sided_derivative_also_across_jumps() {
    let text = "parameters.tau = 0\nequations.x = '-x(t - tau)'\nhistory.x = 1\n";
    let decayed = f64::exp(-2.0);
    assert_slope(&run(&model(text), 2.0, "tau", ""), ("x", "tau"), -2.0 * decayed);
    // While the delayed term still has the old value, x gains tau times the size of the jump.
    let jump = model(text).with_initial("x", 3.0).unwrap();
    assert_slope(&run(&jump, 2.0, "tau", ""), ("x", "tau"), (2.0 - 6.0) * decayed);
    let dose = model(&format!("{text}events = [{{ at = 0.5, set = {{ x = 'x + 1' }} }}]"));
    let expected = -2.0 * decayed + (1.0 - 1.5) * f64::exp(-1.5);
    assert_slope(&run(&dose, 2.0, "tau", ""), ("x", "tau"), expected);
}

#[test]
fn two_delays_of_zero_pass_a_jump_in_the_order_of_their_growth() {
    let text = "parameters = { a = 0, b = 0 }\nhistory = { u = 1, v = 2, x = 0 }\ninitial = { u = 3, v = 5 }
                equations = { u = '0', v = '0', x = 'u(t - a)*v(t - 2*a - b)' }";
    let found = run(&model(text), 1.0, "a b", "");
    assert_slope(&found, ("x", "a"), (2.0 - 15.0) + (6.0 - 15.0));
    assert_slope(&found, ("x", "b"), 6.0 - 15.0);
}

#[test]
fn a_step_at_the_start_has_the_derivative_for_a_later_step_and_a_warning() {
    for step in ["heaviside(t - L)", "if(t > L, 1, 0)", "1 + floor((t - L)/9)"] {
        let text = format!("parameters.L = 0\nequations.y = '{step} - y'\nhistory.y = 0");
        let found = run(&model(&text), 2.0, "L", "");
        assert_slope(&found, ("y", "L"), -f64::exp(-2.0));
        assert!(found.warnings.iter().any(|own| own.contains("one side")), "{step}");
    }
}
