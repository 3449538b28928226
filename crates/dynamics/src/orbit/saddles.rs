//! The end of a branch whose orbits linger ever longer beside equilibria.

use super::Orbit;
use super::newton::Problem;
use stability::{Linearization, equilibrium_near};

/// The parameter is watched while the period grows by this factor.
const WATCHED_GROWTH: f64 = 1.12;
/// An orbit lingers where its speed is below this fraction of its greatest, and a saddle must lie
/// within the second fraction of its swing from there.
const SLOW: f64 = 0.05;
const CLOSE: f64 = 0.05;

/// The orbit of infinite period that a branch tends to.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Connection {
    /// The value of the parameter.
    pub value: f64,
    /// By how much that still changed while the period grew by its last eighth.
    pub error: f64,
    /// The equilibria that it connects: one if it is homoclinic.
    pub saddles: Vec<Vec<f64>>,
}

impl Connection {
    /// That of the last of these orbits, if the parameter has settled within `tolerance`.
    pub(super) fn of(problem: &Problem, orbits: &[(f64, Orbit)], tolerance: f64) -> Option<Self> {
        let (value, last) = orbits.last()?;
        let watched = orbits
            .iter()
            .rposition(|(_, orbit)| orbit.period() * WATCHED_GROWTH < last.period())?;
        let error =
            orbits[watched..].iter().map(|(other, _)| (other - value).abs()).fold(0.0, f64::max);
        (error <= tolerance).then_some(())?;
        let mut saddles: Vec<Vec<f64>> = Vec::new();
        let (least, most) = (last.min(), last.max());
        let is_close = |a: &[f64], b: &[f64]| {
            (0..a.len())
                .all(|i| (a[i] - b[i]).abs() <= CLOSE * (most[i] - least[i]) + 1e-9 * most[i].abs())
        };
        let model = problem.plain_model_at(*value);
        for slow in last.slowest_states(&problem.scales) {
            let Some(saddle) =
                equilibrium_near(&model, &slow).ok().filter(|saddle| is_close(saddle, &slow))
            else {
                continue;
            };
            let repels = Linearization::new(&model, &saddle)
                .and_then(|linear| linear.count_roots())
                .is_ok_and(|count| count.unstable > 0);
            if repels && !saddles.iter().any(|known| is_close(known, &saddle)) {
                saddles.push(saddle);
            }
        }
        (!saddles.is_empty()).then_some(Self { value: *value, error, saddles })
    }
}

impl Orbit {
    /// The slowest state of each stretch on which it lingers.
    fn slowest_states(&self, scales: &[f64]) -> Vec<Vec<f64>> {
        let (profile, speeds) = (&self.cycle.profile, self.cycle.profile.speeds(scales));
        let limit = SLOW * speeds.iter().copied().fold(0.0, f64::max);
        let nodes: Vec<usize> = (0..speeds.len()).collect();
        let stretches = nodes.chunk_by(|&a, &b| (speeds[a] < limit) == (speeds[b] < limit));
        let slowest = stretches.filter_map(|stretch| {
            stretch.iter().min_by(|&&a, &&b| speeds[a].total_cmp(&speeds[b]))
        });
        slowest
            .filter(|&&node| speeds[node] < limit)
            .map(|&node| self.plain(profile.at(profile.phase(node))))
            .collect()
    }
}
