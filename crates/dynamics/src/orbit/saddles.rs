//! The end of a branch whose orbits linger ever longer beside equilibria.

use super::Orbit;
use super::newton::Problem;
use super::profile::Profile;
use stability::{Linearization, equilibrium_near};

/// The parameter is watched while the period grows by this factor.
const WATCHED_GROWTH: f64 = 1.12;
/// An orbit lingers where its speed is below this fraction of its greatest, and a saddle must lie
/// within the second fraction of its swing from there.
const SLOW: f64 = 0.05;
const CLOSE: f64 = 0.02;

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
        // The cycles about a center keep the parameter too, but may grow without end.
        let earlier = &orbits[watched].1;
        (is_close(&earlier.min(), &least) && is_close(&earlier.max(), &most)).then_some(())?;
        let model = problem.plain_model_at(*value);
        for slow in last.slowest_states() {
            if saddles.iter().any(|known| is_close(known, &slow)) {
                continue;
            }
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
    /// The states at which it is slow, and slower than just before and after.
    fn slowest_states(&self) -> Vec<Vec<f64>> {
        let own = &self.cycle.profile;
        let profile =
            Profile::sampled(own.mesh.clone(), own.states, |phase| self.plain(own.at(phase)));
        let sizes: Vec<f64> = self
            .min()
            .iter()
            .zip(self.max())
            .map(|(least, most)| (most - least).max(1e-6 * most.abs()))
            .collect();
        let (speeds, count) = (profile.speeds(&sizes), profile.nodes());
        let limit = SLOW * speeds.iter().copied().fold(0.0, f64::max);
        let is_slowest = |&node: &usize| {
            speeds[node]
                <= limit.min(speeds[(node + 1) % count]).min(speeds[(node + count - 1) % count])
        };
        (0..count).filter(is_slowest).map(|node| profile.at(profile.phase(node))).collect()
    }
}
