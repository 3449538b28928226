//! The `differential-equations` crate, with each of its adaptive methods.

use crate::{Run, measure};
use benches::Workload;
use differential_equations::prelude::{DDE, ExplicitRungeKutta, IVP};

struct MackeyGlass;

impl DDE<1, f64, f64> for MackeyGlass {
    fn diff(&self, _: f64, x: &f64, [past]: &[f64; 1], rate: &mut f64) {
        *rate = 0.2 * past / (1.0 + past.powi(10)) - 0.1 * x;
    }

    fn lags(&self, _: f64, _: &f64, lags: &mut [f64; 1]) {
        *lags = [17.0];
    }
}

struct Zhou;

impl DDE<1, f64, [f64; 3]> for Zhou {
    fn diff(&self, _: f64, &[x, y, yi]: &[f64; 3], [past]: &[[f64; 3]; 1], rates: &mut [f64; 3]) {
        *rates = [x * (3.0 - x - past[1]), y * (1.5 * past[0] - 1.0 - y) + 0.5 * yi, 2.0 * y - yi];
    }

    fn lags(&self, _: f64, _: &[f64; 3], lags: &mut [f64; 1]) {
        *lags = [1.8];
    }
}

pub(crate) fn measure_all(workload: &Workload) -> Vec<Run> {
    macro_rules! last_state {
        ($method:ident, $tolerance:expr, $system:expr, $history:expr, $lag:expr) => {{
            let method = ExplicitRungeKutta::$method()
                .rtol($tolerance)
                .atol($tolerance)
                .max_delay($lag)
                .max_steps(10_000_000);
            let solution = IVP::dde(&$system, 0.0, workload.end, $history, |_| $history)
                .method(method)
                .solve();
            solution.ok().and_then(|solution| solution.y.last().copied())
        }};
    }
    macro_rules! each {
        ($($method:ident)*) => {
            [$(measure(workload, "differential-equations", stringify!($method), |tolerance: f64| match workload.name {
                "W1" => vec![last_state!($method, tolerance, MackeyGlass, 1.2, 17.0).unwrap_or(f64::NAN)],
                _ => last_state!($method, tolerance, Zhou, [1.0, 0.1, 0.5], 1.8).unwrap_or([f64::NAN; 3]).to_vec(),
            }),)*]
        };
    }
    let runs = each!(
        rkf45 cash_karp dopri5 dop853
        rkv655e rkv656e rkv766e rkv767e rkv877e rkv878e rkv988e rkv989e
    );
    runs.into_iter().flatten().collect()
}
