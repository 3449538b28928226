use super::number;
use crate::{Sandbox, assert_close, assert_mentions, items};
use dynamics::Ensemble;

pub(super) const GROWTH: &str = "parameters = { a = 0.5, sigma = 0.4 }
    equations = { x = 'a*x' }\nnoise = { x = 'sigma*x' }\nhistory = { x = 1 }";

#[test]
fn geometric_brownian_motion_has_its_moments_and_quantiles() {
    let run =
        Sandbox::with_model(GROWTH).json("simulate m.toml --to 1 --at 1 --runs 40000 --seed 3");
    assert_close(&run["mean"]["x"][0], 0.5_f64.exp(), 0.015);
    assert_close(&run["variance"]["x"][0], 1_f64.exp() * 0.16_f64.exp_m1(), 0.03);
    for (level, normal) in [("0.05", -1.644_854), ("0.5", 0.0), ("0.95", 1.644_854)] {
        let logarithm = number(&run["quantiles"][level]["x"][0]).ln();
        assert!((logarithm - 0.42 - 0.4 * normal).abs() < 0.02, "{level}: {logarithm}");
    }
}

#[test]
fn delayed_feedback_has_the_stationary_variance_of_kuechler_and_mensch() {
    let sandbox = Sandbox::with_model(
        "equations = { x = '-x(t - 1)' }\nnoise = { x = 1 }\nhistory = { x = 0 }",
    );
    let run = sandbox.json("simulate m.toml --to 25 --at 25 --runs 20000");
    let exact = (1.0 + 1_f64.sin()) / (2.0 * 1_f64.cos());
    assert_close(&run["variance"]["x"][0], exact, 4.0 * number(&run["variance_error"]["x"][0]));
}

#[test]
fn a_seed_fixes_the_result_on_any_number_of_threads() {
    let sandbox = Sandbox::with_model(GROWTH);
    let run = |flags: &str| {
        sandbox.json(&format!("simulate m.toml --to 1 --points 5 --runs 3000 {flags}"))
    };
    assert_eq!(run("--seed 1 --threads 1"), run("--seed 1 --threads 3"));
    assert_ne!(run("--seed 1")["mean"], run("--seed 2")["mean"]);
}

#[test]
fn a_run_does_not_depend_on_the_runs_beside_it() {
    let sandbox = Sandbox::with_model(
        "equations = { x = 'exp(-x(t - 1 - y^2)) - x^1.5', y = '-y' }\n\
         noise = { x = '0.8*sqrt(x)', y = '0.3*sin(x)' }\nhistory = { x = 0.1, y = 0 }",
    );
    let paths = |runs: usize| {
        let flags = format!("--to 3 --points 4 --step 0.01 --runs {runs} --paths {runs}");
        items(&sandbox.json(&format!("simulate m.toml {flags}"))["paths"]).to_vec()
    };
    // These sizes give blocks of both widths, full and partly filled.
    let all = paths(300);
    for runs in [1, 7, 9, 64, 67, 260] {
        assert_eq!(paths(runs), all[..runs], "{runs} runs");
    }
}

#[test]
fn a_population_stays_positive_under_strong_noise_and_long_steps() {
    let sandbox = Sandbox::with_model(
        "equations = { x = 'x*(1 - x(t - 1))' }\nnoise = { x = '1.5*x' }\nhistory = { x = 1 }",
    );
    let run = sandbox.json("simulate m.toml --to 30 --points 61 --runs 200 --paths 200 --step 0.5");
    assert!(
        items(&run["paths"]).iter().flat_map(|path| items(&path["x"])).all(|x| number(x) > 0.0)
    );
    assert_mentions(&run["warnings"].to_string(), &["step"]);
}

#[test]
fn a_dose_far_shorter_than_the_step_counts_in_full() {
    let doses = [
        "'if(t >= 8 and t < 8.01, 100, 0)'",
        "{ t = [0, 8, 8.005, 8.01, 30], values = [0, 0, 200, 0, 0] }",
    ];
    for dose in doses {
        let sandbox = Sandbox::with_model(&format!(
            "definitions = {{ dose = {dose} }}\nequations = {{ x = 'dose - 0.1*x' }}\n\
             noise = {{ x = '0.02*x' }}\nhistory = {{ x = 0 }}"
        ));
        let run = sandbox.json("simulate m.toml --to 24 --at 24 --runs 4000");
        assert_close(&run["mean"]["x"][0], (-0.1 * 15.995_f64).exp(), 0.004);
    }
}

#[test]
fn other_analyses_say_that_they_leave_the_noise_out() {
    let sandbox = Sandbox::with_model(GROWTH);
    assert_mentions(&sandbox.expect(0, "roots m.toml").errors, &["noise is left out"]);
    assert_eq!(sandbox.expect(0, "roots m.toml --no-noise").errors, "");
    assert_close(
        &sandbox.json("simulate m.toml --to 1 --at 1 --no-noise")["states"]["x"][0],
        0.5_f64.exp(),
        1e-7,
    );
}

#[test]
fn the_weak_order_is_two_under_proportional_noise() {
    // The mean solves the equation without noise, which the method of steps gives.
    let text =
        "equations = { x = 'x - 3*x(t - 1)' }\nnoise = { x = '0.02*x' }\nhistory = { x = 1 }";
    let model = model_file::parse("m", text).unwrap();
    let error = |step: f64| {
        let mean =
            Ensemble::new(100_000).step(step).run(&model, &[1.0], |_| {}).unwrap().mean[0][0];
        (mean - (3.0 - 2.0 * 1_f64.exp())).abs()
    };
    let order = (error(0.25) / error(0.125)).log2();
    assert!((order - 2.0).abs() < 0.3, "{order}");
}
