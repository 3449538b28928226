//! A history given as a function.

use std::sync::Arc;

type Curve = Arc<dyn Fn(usize, f64) -> f64 + Send + Sync>;

/// The states before the start, as a function.
#[derive(Clone)]
pub struct History {
    pub(crate) value: Curve,
    pub(crate) rate: Option<Curve>,
    pub(crate) jumps: Vec<f64>,
}

impl History {
    /// The history whose state number `i` at the time `t` is `value(i, t)`.
    pub fn new(value: impl Fn(usize, f64) -> f64 + Send + Sync + 'static) -> Self {
        Self { value: Arc::new(value), rate: None, jumps: Vec::new() }
    }

    /// Whether both are copies of one history.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        let address = |curve: &Curve| Arc::as_ptr(curve).cast::<()>();
        let parts = |own: &Self| (address(&own.value), own.rate.as_ref().map(address));
        parts(self) == parts(other) && self.jumps == other.jumps
    }

    /// Gives its derivative, which neutral equations read.
    pub fn rate(self, rate: impl Fn(usize, f64) -> f64 + Send + Sync + 'static) -> Self {
        Self { rate: Some(Arc::new(rate)), ..self }
    }

    /// Gives the times at which it or a derivative jumps, so that the integrator can step onto
    /// their consequences.
    pub fn jumps(self, times: impl IntoIterator<Item = f64>) -> Self {
        Self { jumps: times.into_iter().collect(), ..self }
    }
}
