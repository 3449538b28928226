//! The workloads that speed is measured on.

use dde_core::{Context, Declaration, Equations, Model, Real, Solver};

/// A run whose final state is known.
pub struct Workload {
    /// The name of the workload.
    pub name: &'static str,
    /// The model as Rust code.
    pub native: Model,
    /// The model as the text of a model file.
    pub text: &'static str,
    /// The time at which the run ends.
    pub end: f64,
    /// The state at the end time, from a Taylor method of steps in binary128.
    pub reference: &'static [f64],
}

impl Workload {
    /// Reads the model file.
    pub fn compiled(&self) -> Model {
        model_file::parse(self.name, self.text).expect("a valid example")
    }

    /// Returns the final state at this relative and absolute tolerance.
    pub fn run(&self, model: &Model, tolerance: f64) -> Vec<f64> {
        Solver::new()
            .rtol(tolerance)
            .atol(tolerance)
            .observe(model, self.end, |_| {})
            .expect("a solvable problem")
            .state
    }

    /// Returns the largest error of a final state.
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

/// A model file of `n` nodes with these rates, all at 0.1 before the start.
fn nodes(n: usize, rate: impl Fn(usize) -> String) -> String {
    let equations = String::from_iter((0..n).map(|i| format!("x{i} = \"{}\"\n", rate(i))));
    let history = String::from_iter((0..n).map(|i| format!("x{i} = 0.1\n")));
    format!("[equations]\n{equations}[history]\n{history}")
}

/// W5: `n` nodes that are all linked, each link with its own delay between 0 and 1.
pub fn all_to_all(n: usize) -> String {
    // The fractions of square roots are spread evenly, and have no common measure.
    let lag = "mod(1000*sqrt(n*(i - 1) + j - 0.5), 1)";
    indexed(n, &format!("-x[i] + 0.9/n*sum(x[j](t - {lag}), j, 1, n)"))
}

/// A model file of `n` nodes, in which `x[i]` has this rate and is 0.1 before the start.
fn indexed(n: usize, rate: &str) -> String {
    format!("parameters.n = {n}\nindices.i = '1:n'\nequations.'x[i]' = '{rate}'\nhistory.x = 0.1")
}

/// W6: a ring of `n` neurons with unequal gains.
pub fn ring(n: usize) -> String {
    let own = "-x[i] - (1.5 + 0.5*(i - 1)/n)*tanh(x[i](t - 1))";
    indexed(n, &format!("{own} + 0.1*tanh(x[mod(i, n) + 1](t - 1))"))
}

/// A network of `n` neurons with one delay `tau`, each driven by itself and by four others.
pub fn sparse_network(n: usize) -> String {
    let link = |i: usize, k: usize| {
        let random = (1e3 * ((4 * i + k) as f64 + 0.5).sqrt()).fract();
        let (other, weight) = ((random * n as f64) as usize, 0.7 * ((97.0 * random).fract() - 0.5));
        format!(" + {weight}*tanh(x{other}(t - tau))")
    };
    let rate = |i: usize| {
        format!("-x{i} - 1.2*tanh(x{i}(t - tau)){}", String::from_iter((0..4).map(|k| link(i, k))))
    };
    format!("[parameters]\ntau = 1\n{}", nodes(n, rate))
}

/// The model of W7: the delayed logistic equation with noise.
pub fn noisy_logistic() -> Model {
    model_file::parse("noisy-logistic", example("noisy-logistic.toml")).expect("a valid example")
}

/// The text of an example model. It lies outside this package, so it is read and not embedded.
fn example(file: &str) -> &'static str {
    let path = format!("{}/../examples/models/{file}", env!("CARGO_MANIFEST_DIR"));
    std::fs::read_to_string(&path).unwrap_or_else(|error| panic!("{path}: {error}")).leak()
}
