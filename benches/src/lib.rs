//! The workloads that speed is measured on.

use dde_core::{Context, Declaration, Equations, Model, Real, Solver};

/// A run whose final state is known.
pub struct Workload {
    /// Its name.
    pub name: &'static str,
    /// The model as Rust code.
    pub native: Model,
    /// The same as a model file.
    pub text: &'static str,
    /// The time at which the run ends.
    pub end: f64,
    /// The state then, from a Taylor method of steps in binary128.
    pub reference: &'static [f64],
}

impl Workload {
    /// The model file, compiled.
    pub fn compiled(&self) -> Model {
        model_file::parse(self.name, self.text).expect("a valid example")
    }

    /// The final state at this relative and absolute tolerance.
    pub fn run(&self, model: &Model, tolerance: f64) -> Vec<f64> {
        Solver::new()
            .rtol(tolerance)
            .atol(tolerance)
            .observe(model, self.end, |_| {})
            .expect("a solvable problem")
            .state
    }

    /// The largest error of a final state.
    pub fn error(&self, state: &[f64]) -> f64 {
        let errors = state.iter().zip(self.reference).map(|(a, b)| (a - b).abs());
        errors.map(|error| if error.is_nan() { f64::INFINITY } else { error }).fold(0.0, f64::max)
    }
}

struct MackeyGlass;

impl Equations for MackeyGlass {
    fn declare(&self) -> Declaration {
        Declaration::new("mackey-glass").positive_state("x", 1.2).parameters([
            ("beta", 0.2),
            ("gamma", 0.1),
            ("tau", 17.0),
        ])
    }

    #[inline(always)]
    fn rates<T: Real>(&self, at: &mut impl Context<T>, out: &mut [T]) {
        let ([x], [beta, gamma, tau]) = (at.states(), at.parameters());
        let past = at.delayed(0, tau);
        out[0] = beta * past / (past.powi(10) + 1.0) - gamma * x;
    }
}

/// W1, the Mackey-Glass equation to t = 500, and W2, `zhou2022` to t = 300.
pub fn workloads() -> [Workload; 2] {
    [
        Workload {
            name: "W1",
            native: Model::new(MackeyGlass).expect("valid equations"),
            text: example("mackey-glass.toml"),
            end: 500.0,
            reference: &[1.063_450_306_915_087_4],
        },
        Workload {
            name: "W2",
            native: models_zhou2022::Parameters::section_7().model().expect("valid equations"),
            text: example("zhou2022.toml"),
            end: 300.0,
            reference: &[1.014_175_732_102_526, 2.657_510_598_883_465, 5.057_205_100_926_201],
        },
    ]
}

/// A model file of 100 nodes, each driven by 10 others, with a different delay on every link.
pub fn network() -> String {
    let link = |node: usize, k: usize| {
        let lag = 0.1 + 4.9 * ((10 * node + k) as f64 * 0.618_033_988_749_895).fract();
        format!("sin(x{}(t - {lag}) - x{node})", (7 * node + 11 * k + 1) % 100)
    };
    let rate = |node: usize| {
        format!(
            "x{node} = \"{} + 0.05*({})\"\n",
            1.0 + 0.01 * node as f64,
            Vec::from_iter((0..10).map(|k| link(node, k))).join(" + ")
        )
    };
    let history = |node: usize| format!("x{node} = {}\n", (node as f64).sin());
    format!(
        "[equations]\n{}[history]\n{}",
        String::from_iter((0..100).map(rate)),
        String::from_iter((0..100).map(history))
    )
}

/// The text of an example model. It lies outside this package, so it is read and not embedded.
fn example(file: &str) -> &'static str {
    let path = format!("{}/../examples/models/{file}", env!("CARGO_MANIFEST_DIR"));
    std::fs::read_to_string(&path).unwrap_or_else(|error| panic!("{path}: {error}")).leak()
}
