//! Claims about what a simulation does in the long run.

use super::{Inquiry, Judgement, Verdict, cycles};
use crate::ComputeError;
use crate::observation::{Observation, SETTLED};
use crate::printed::{Printed, tuple};
use analysis::text::rounded;
use stability::Vary;

/// What can be claimed of a simulation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Behaviour {
    /// To the equilibrium of the setup, or to any if it names none.
    Converges,
    /// With this many peaks of the last state that oscillates in a period, or any number.
    Periodic(Option<usize>),
    /// To a steady state that is not constant in space.
    Pattern,
    Chaotic,
    NotChaotic,
    Growing,
    Bounded,
    /// Bounded, and every state stays away from zero.
    Persists,
}

/// What was seen in a word, and the evidence.
fn describe(seen: &Observation) -> (String, String) {
    match seen {
        Observation::Converges(state) => {
            let without_dust = |&x: &f64| if x.abs() < 1e-12 { 0.0 } else { x };
            let state = tuple(&Vec::from_iter(state.iter().map(without_dust)));
            ("converges".into(), format!("The simulation settles on {state}."))
        }
        Observation::Periodic(orbit, peaks) => (format!("period-{peaks}"), cycles::describe(orbit)),
        Observation::Pattern(_) => (
            "pattern".into(),
            "The simulation settles on a steady state that is not constant in space.".into(),
        ),
        Observation::Chaotic(exponent, error) => {
            let estimate = format!("{} ± {}", rounded(*exponent, 3), rounded(*error, 1));
            ("chaotic".into(), format!("The leading Lyapunov exponent is {estimate}."))
        }
        Observation::Growing(evidence) => ("growing".into(), evidence.clone()),
        Observation::Apparent(Some(peaks)) => (format!("looks period-{peaks}"), String::new()),
        Observation::Apparent(None) => ("looks irregular".into(), String::new()),
        Observation::Irregular(_) => {
            let evidence = "The simulation does not settle, repeat, grow clearly, or have a \
                            positive Lyapunov exponent.";
            ("unsettled".into(), evidence.into())
        }
    }
}

impl Behaviour {
    pub(crate) const NAMED: [(&str, Self); 8] = [
        ("converges", Self::Converges),
        ("periodic", Self::Periodic(None)),
        ("pattern", Self::Pattern),
        ("chaotic", Self::Chaotic),
        ("not chaotic", Self::NotChaotic),
        ("growing", Self::Growing),
        ("bounded", Self::Bounded),
        ("persists", Self::Persists),
    ];

    /// `None` if the observation does not decide.
    fn is_met(
        self,
        inquiry: Inquiry<'_>,
        seen: &Observation,
    ) -> Result<Option<bool>, ComputeError> {
        let setup = inquiry.setup;
        let (sizes, counts) = (&setup.model.sizes().states, setup.model.counting_states());
        let exceeds = |least: &[f64], fraction: f64| {
            (0..least.len()).all(|i| counts[i] || least[i] > fraction * sizes[i])
        };
        let is_alive = |least: &[f64]| exceeds(least, 10.0 * SETTLED);
        Ok(Some(match (self, seen) {
            (Self::Converges, Observation::Converges(state)) if setup.near.is_some() => {
                let (meant, scales) = (inquiry.equilibrium()?, setup.model.scales_at(state));
                (0..state.len()).all(|i| (state[i] - meant[i]).abs() < 1e-3 * scales[i])
            }
            (Self::Bounded, seen) => !matches!(seen, Observation::Growing(_)),
            (Self::Persists, Observation::Converges(state) | Observation::Pattern(state)) => {
                is_alive(state)
            }
            (Self::Pattern, Observation::Pattern(_)) => true,
            // A pattern may be what is meant, or may oscillate, and a run in space is not told from chaos.
            (Self::Converges, Observation::Pattern(_)) if setup.near.is_none() => return Ok(None),
            (Self::Pattern | Self::Persists, Observation::Apparent(_)) => return Ok(None),
            (Self::Persists, Observation::Periodic(orbit, _)) => exceeds(&orbit.min(), 0.0),
            (Self::Persists, Observation::Irregular(least)) if is_alive(least) => true,
            (_, Observation::Irregular(_)) | (Self::Persists, Observation::Chaotic(..)) => {
                return Ok(None);
            }
            (Self::Periodic(count), &Observation::Periodic(_, peaks)) => {
                count.is_none_or(|count| count == peaks)
            }
            (Self::Periodic(count), &Observation::Apparent(Some(peaks))) => {
                count.is_none_or(|count| count == peaks)
            }
            (Self::Chaotic, Observation::Apparent(peaks)) => peaks.is_none(),
            (Self::NotChaotic, Observation::Apparent(peaks)) => peaks.is_some(),
            (Self::NotChaotic, seen) => !matches!(seen, Observation::Chaotic(..)),
            (Self::Converges, Observation::Converges(_))
            | (Self::Chaotic, Observation::Chaotic(..))
            | (Self::Growing, Observation::Growing(_)) => true,
            _ => false,
        }))
    }

    pub(super) fn judge(
        self,
        inquiry: Inquiry<'_>,
        horizon: Option<f64>,
    ) -> Result<Judgement, ComputeError> {
        if matches!(self, Self::Bounded | Self::Persists) && inquiry.setup.model.domain().is_none()
        {
            return self.compare(inquiry, &Observation::of_bounds(inquiry.setup, horizon)?);
        }
        self.compare(inquiry, &*inquiry.cache.observation(inquiry.setup, horizon)?)
    }

    fn compare(self, inquiry: Inquiry<'_>, seen: &Observation) -> Result<Judgement, ComputeError> {
        let (found, evidence) = describe(seen);
        let judgement = match (self.is_met(inquiry, seen)?, self, seen) {
            (None, ..) => Judgement::new(Verdict::Inconclusive, found).undecided(evidence),
            (Some(false), Self::Converges, Observation::Converges(_)) => {
                Judgement::whether(false, "converges elsewhere").noting(evidence)
            }
            (Some(true), _, Observation::Irregular(_)) => {
                Judgement::whether(true, "oscillates within bounds")
            }
            (Some(holds), ..) => Judgement::whether(holds, found).noting(evidence),
        };
        let model = &inquiry.setup.model;
        let judgement = match judgement.verdict == Verdict::Refuted && model.starts_flat() {
            true => judgement.undecided(
                "The history is constant in space, so no other mode is excited; give it a ripple.",
            ),
            false => judgement,
        };
        Ok(Judgement { certificate: Err("it rests on simulation".into()), ..judgement })
    }
}

/// Bisects between the ends of the range, if they behave as claimed.
pub(super) fn judge_transition(
    inquiry: Inquiry<'_>,
    vary: &Vary,
    sides: [Behaviour; 2],
    printed: &Printed,
    horizon: Option<f64>,
) -> Result<Judgement, ComputeError> {
    let parameter = vary.index(&inquiry.setup.model)?;
    let judge = |side: usize, value: f64| {
        sides[side]
            .judge(Inquiry { setup: &inquiry.setup.at(parameter, value), ..inquiry }, horizon)
    };
    let mut ends = [vary.low(), vary.high()];
    let seen = [judge(0, ends[0])?, judge(1, ends[1])?];
    if let Some(side) = [Verdict::Refuted, Verdict::Inconclusive]
        .into_iter()
        .find_map(|verdict| seen.iter().position(|seen| seen.verdict == verdict))
    {
        let [below, above] =
            [0, 1].map(|side| format!("{} at {} = {}", seen[side].found, vary.name(), ends[side]));
        let evidence = format!("The solution is {below} and {above}. {}", seen[side].detail);
        return Ok(Judgement {
            found: "no such transition".into(),
            detail: evidence,
            ..seen[side].clone()
        });
    }
    for _ in 0..12 {
        let middle = 0.5 * (ends[0] + ends[1]);
        let Some(side) = (0..2)
            .find(|&side| judge(side, middle).is_ok_and(|seen| seen.verdict == Verdict::Confirmed))
        else {
            break;
        };
        ends[side] = middle;
    }
    let middle = 0.5 * (ends[0] + ends[1]);
    let judgement = Judgement::of_number(printed.verdict(middle), middle)
        .noting(format!("Simulations bracket it between {} and {}.", ends[0], ends[1]));
    Ok(match printed.certain_verdict(certify::Interval::new(ends[0], ends[1])) {
        Some(_) => judgement,
        None => judgement.undecided("That is too wide for a verdict."),
    })
}
