//! Claims about the value at which one behaviour gives way to another.

use super::alternatives::Choice;
use super::{Behaviour, Inquiry, Judgement, Verdict};
use crate::ComputeError;
use crate::printed::Printed;
use analysis::text::rounded;
use stability::Vary;

const BISECTIONS: usize = 12;
/// A bracket is cut at the first of these fractions at which the behaviour is clear.
const CUTS: [f64; 3] = [0.5, 0.25, 0.75];
/// Another transition is looked for within this fraction of the printed value.
const NEARBY: f64 = 0.02;

struct Transition<'a> {
    inquiry: Inquiry<'a>,
    parameter: usize,
    name: &'a str,
    /// The behaviour below it, and that above.
    sides: [Behaviour; 2],
    printed: &'a Printed,
    horizon: Option<f64>,
}

/// Locates the change within the range. If that refutes the claim, the range may hold another
/// change, so the printed value gets a range of its own.
pub(super) fn judge(
    inquiry: Inquiry<'_>,
    vary: &Vary,
    sides: [Behaviour; 2],
    printed: &Printed,
    horizon: Option<f64>,
) -> Result<Judgement, ComputeError> {
    let parameter = vary.index(&inquiry.setup.model)?;
    let transition = Transition { inquiry, parameter, name: vary.name(), sides, printed, horizon };
    let judgement = transition.between([vary.low(), vary.high()])?;
    let ([low, high], margin) = (printed.tolerated(), NEARBY * printed.value.abs());
    let near = [(low - margin).max(vary.low()), (high + margin).min(vary.high())];
    if judgement.verdict != Verdict::Refuted || !inquiry.thorough || near[0] >= near[1] {
        return Ok(judgement);
    }
    let [from, to] = near.map(|end| rounded(end, 6));
    let choice = Choice::new(
        format!("for a change between {from} and {to}"),
        format!("vary = \"{}={from}:{to}\"", vary.name()),
    );
    Ok(judgement.or_under(choice, transition.between(near)?))
}

impl Transition<'_> {
    fn judge_side(&self, side: usize, value: f64) -> Result<Judgement, ComputeError> {
        let setup = &self.inquiry.setup.at(self.parameter, value);
        Ok(self.sides[side].judge(Inquiry { setup, ..self.inquiry }, self.horizon)?.settled(None))
    }

    fn verdict(&self, side: usize, value: f64) -> Verdict {
        self.judge_side(side, value).map_or(Verdict::Inconclusive, |seen| seen.verdict)
    }

    /// Bisects between two values, if they behave as claimed.
    fn between(&self, mut ends: [f64; 2]) -> Result<Judgement, ComputeError> {
        let seen = [self.judge_side(0, ends[0])?, self.judge_side(1, ends[1])?];
        let [below, above] =
            [0, 1].map(|side| format!("{} at {} = {}", seen[side].found, self.name, ends[side]));
        let at_ends = format!("The solution is {below} and {above}.");
        if let Some(side) = [Verdict::Refuted, Verdict::Inconclusive]
            .into_iter()
            .find_map(|verdict| seen.iter().position(|seen| seen.verdict == verdict))
        {
            let detail = format!("{at_ends} {}", seen[side].detail);
            return Ok(Judgement {
                found: "no such transition".into(),
                detail,
                ..seen[side].clone()
            });
        }
        // A behaviour that holds at both ends, as "bounded" may, says nothing of the side.
        let tells = [0, 1].map(|side| self.verdict(side, ends[1 - side]) != Verdict::Confirmed);
        if tells == [false; 2] {
            let reason = "Both behaviours hold at both ends, as they overlap; name two that \
                          exclude each other.";
            return Ok(Judgement::new(Verdict::Inconclusive, "no change")
                .noting(at_ends)
                .undecided(reason));
        }
        let side_of = |value: f64| {
            let verdicts = [0, 1].map(|side| self.verdict(side, value));
            (0..2).find(|&side| {
                let other = verdicts[1 - side];
                verdicts[side] == Verdict::Confirmed
                    && (other == Verdict::Refuted
                        || tells[side] && (other != Verdict::Confirmed || !tells[1 - side]))
            })
        };
        for _ in 0..BISECTIONS {
            let mut cuts =
                CUTS.into_iter().map(|fraction| ends[0] + fraction * (ends[1] - ends[0]));
            let is_decided =
                self.printed.certain_verdict(certify::Interval::new(ends[0], ends[1])).is_some();
            // Runs near the change are slow, so further cuts are tried only for the verdict's sake.
            let mut cuts = cuts.by_ref().take(if is_decided { 1 } else { CUTS.len() });
            let Some((side, value)) = cuts.find_map(|value| Some((side_of(value)?, value))) else {
                break;
            };
            ends[side] = value;
        }
        let middle = ends[0].midpoint(ends[1]);
        let judgement = Judgement::of_number(self.printed.verdict(middle), middle)
            .noting(format!("Simulations bracket it between {} and {}.", ends[0], ends[1]));
        Ok(match self.printed.certain_verdict(certify::Interval::new(ends[0], ends[1])) {
            Some(_) => judgement,
            None => judgement.undecided("That is too wide for a verdict."),
        })
    }
}
