use super::{number, zero_of};
use crate::{Sandbox, assert_close, assert_mentions, items};
use serde_json::Value;
use std::f64::consts::{FRAC_PI_2, PI};

fn logistic(parameters: &str, mean: &str) -> Sandbox {
    Sandbox::with_model(&format!(
        "parameters = {{ {parameters} }}\nequations = {{ x = 'r*x*(1 - {mean})' }}\n\
         history = {{ x = '0.5 + 0.1*cos(t)' }}"
    ))
}

const GAMMA: &str = "integral(s^(n - 1)*exp(-s)/gamma(n)*x(t - s), s, 0, inf)";

#[test]
fn a_gamma_kernel_of_any_shape_has_its_critical_rate() {
    for shape in [2.0, 2.5, 4.0] {
        let sandbox = logistic(&format!("r = 1, n = {shape}"), GAMMA);
        let omega = (FRAC_PI_2 / shape).tan();
        let point = &sandbox.json("hopf m.toml --vary r=0.1:3 --near x=1")["points"][0];
        assert_close(&point["omega"], omega, 1e-9);
        assert_close(&point["value"], omega * (1.0 + omega * omega).powf(shape / 2.0), 1e-9);
    }
}

#[test]
fn the_exact_reduction_and_the_quadrature_agree() {
    let results = |sandbox: Sandbox| {
        let run = sandbox.json("simulate m.toml --to 20 --at 20 --rtol 1e-10");
        let hopf = sandbox.json("hopf m.toml --vary r=0.5:1 --near x=1");
        let orbit = sandbox.json("orbit m.toml --vary r=0.5:1.05 --near x=1");
        assert_eq!(run["states"].as_object().unwrap().len(), 1);
        [&run["states"]["x"][0], &hopf["points"][0]["l1"], &orbit["period"], &orbit["max"]["x"]]
            .map(number)
    };
    let by_chain = results(logistic("r = 1", "integral(s^2*exp(-s)/2*x(t - s), s, 0, inf)"));
    let by_nodes = results(logistic("r = 1, n = 3", GAMMA));
    for (a, b) in by_chain.into_iter().zip(by_nodes) {
        assert!((a / b - 1.0).abs() < 1e-7, "{by_chain:?} {by_nodes:?}");
    }
}

#[test]
fn a_window_adds_no_roots_of_its_own() {
    let sandbox = logistic("r = 1, w = 2", "integral(x(t - s), s, 0, w)/w");
    let found = sandbox.json("roots m.toml --near x=1 --count 40");
    assert_eq!((&found["on_axis"], items(&found["conserved"]).len()), (&Value::from(0), 0));
    // Each root solves 2λ² + 1 = exp(-2λ), and one lies in each strip of height π.
    for (k, root) in items(&found["roots"]).iter().enumerate() {
        let root = stability::Complex64::new(number(&root["re"]), number(&root["im"]));
        assert!(((2.0 * root * root + 1.0) * (2.0 * root).exp() - 1.0).norm() < 1e-7, "{root}");
        assert_eq!((root.im / PI).round(), k as f64);
    }
    assert_close(
        &sandbox.json("hopf m.toml --vary w=1:6 --near x=1")["points"][0]["value"],
        PI * PI / 2.0,
        1e-9,
    );
    assert_mentions(
        &sandbox.expect(0, "roots m.toml --near x=1 --certify").out,
        &["not certified"],
    );
}

#[test]
fn a_chart_over_the_limits_of_a_window_follows_the_closed_form() {
    let sandbox =
        logistic("r = 1, tau = 2, w = 0.5", "integral(x(t - s), s, tau - w, tau + w)/(2*w)");
    let chart = sandbox.json("chart m.toml --vary tau=1:2.5 --vary w=0.1:1 --points 7");
    let [curve] = items(&chart["curves"]) else { panic!("{chart}") };
    for point in items(&curve["points"]) {
        let width = number(&point["values"][1]);
        let omega = zero_of(|omega| omega * omega * width - (omega * width).sin(), 0.1, 2.0);
        assert_close(&point["values"][0], FRAC_PI_2 / omega, 1e-8);
    }
}

#[test]
fn a_run_over_a_window_is_exact_on_its_first_interval() {
    // With x = 1 before the start, x'' = 1 - x and x'(0) = -1.
    let sandbox = Sandbox::with_model(
        "equations = { x = '-integral(x(s), s, t - 1, t)' }\nhistory = { x = 1 }",
    );
    let run = sandbox.json("simulate m.toml --to 1 --at 1 --rtol 1e-11");
    assert_close(&run["states"]["x"][0], 1.0 - 1_f64.sin(), 1e-10);
}

#[test]
fn a_gamma_kernel_of_any_shape_and_mean_has_its_hopf_point() {
    let kernels = [
        "integral((n/m)^n*s^(n - 1)*exp(-n*s/m)/gamma(n)*x(t - s), s, 0, inf)",
        "integral(s^(n - 1)*exp(-s/(m/n))*x(t - s), s, 0, inf)/(gamma(n)*(m/n)^n)",
        "integral((100/m)^100*s^99*exp(-100*s/m)/factorial(99)*x(t - s), s, 0, inf)",
    ];
    for (kernel, shape, rate) in
        [(0, 2.5, 1.0), (0, 100.0, 1e8), (0, 2000.5, 1e-3), (1, 150.0, 1e3), (2, 100.0, 1e8)]
    {
        let sandbox = Sandbox::with_model(&format!(
            "parameters = {{ r = {rate}, n = {shape}, m = '1/{rate}' }}\nhistory.x = 0.9
             equations.x = 'r*x*(1 - {})'",
            kernels[kernel]
        ));
        // At the first crossing, the phase n·atan(ωm/n) of the kernel's transform is π/2.
        let angle = std::f64::consts::FRAC_PI_2 / shape;
        let critical = shape * angle.tan() / angle.cos().powf(shape) / rate;
        let found = sandbox.json(&format!(
            "hopf m.toml --near x=1 --vary m={}:{}",
            0.01 * critical,
            2.0 * critical
        ));
        assert_close(&found["points"][0]["value"], critical, 1e-8 * critical);
        // While the kernel sees only the history, x grows at the rate r/10.
        let run = sandbox.json(&format!("simulate m.toml --to {0} --at {0}", 1e-3 / rate));
        assert_close(&run["states"]["x"][0], 0.9 * f64::exp(1e-4), 1e-8);
    }
}
