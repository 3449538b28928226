//! The rule for claims that can be read in several ways: a claim is refuted only if it fails under
//! every reading that its file leaves open.
//!
//! Each kind of claim judges its default reading, and attaches the other readings to that judgement:
//! another point, equilibrium or convention. [`Judgement::settled`] alone weighs them.

use super::{Judgement, Verdict};
use crate::printed::Printed;

/// A number is confirmed under another reading only if chance would match one of them less often.
const MAX_CHANCE: f64 = 0.05;

/// A choice that the file of a claim leaves open.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Choice {
    /// The words that complete "It holds …".
    phrase: String,
    /// What the file would say to make this choice.
    key: String,
    /// Whether it only gives a term another usual meaning, so that a fit cannot be chance.
    is_terminology: bool,
}

impl Choice {
    pub(super) fn new(phrase: impl Into<String>, key: impl Into<String>) -> Self {
        Self { phrase: phrase.into(), key: key.into(), is_terminology: false }
    }

    pub(super) fn of_terminology(self, is_terminology: bool) -> Self {
        Self { is_terminology, ..self }
    }

    /// The point with this index, which counts from 0.
    pub(super) fn of_point(kind: &str, index: usize) -> Self {
        let number = index + 1;
        Self::new(format!("at {kind} number {number} of the range"), format!("point = {number}"))
    }

    pub(super) fn of_convention(name: &str, phrase: &str) -> Self {
        Self::new(phrase, format!("convention = \"{name}\""))
    }

    /// Both choices together.
    pub(super) fn and(&self, other: &Self) -> Self {
        Self {
            phrase: format!("{}, {}", self.phrase, other.phrase),
            key: format!("{}, {}", self.key, other.key),
            is_terminology: self.is_terminology && other.is_terminology,
        }
    }
}

/// Another reading of a claim.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Alternative {
    Judged(Choice, Box<Judgement>),
    /// A reading that cannot be judged, as there are infinitely many of its kind or it needs facts
    /// that the file lacks. The text says so, and what would settle it.
    Open(String),
}

impl Judgement {
    /// Whether another reading could change the verdict.
    pub(super) fn invites_alternatives(&self) -> bool {
        self.verdict != Verdict::Confirmed
    }

    /// Adds the judgement under another choice, with all the alternatives of that judgement.
    pub(super) fn or_under(mut self, choice: Choice, mut other: Judgement) -> Self {
        let nested = std::mem::take(&mut other.alternatives);
        let nested = nested.into_iter().map(|alternative| match alternative {
            Alternative::Judged(inner, judgement) => {
                Alternative::Judged(choice.and(&inner), judgement)
            }
            open => open,
        });
        self.alternatives.push(Alternative::Judged(choice.clone(), Box::new(other)));
        self.alternatives.extend(nested);
        self
    }

    /// Adds a reading that cannot be judged, and so keeps a refutation from standing.
    pub(super) fn or_open(mut self, reason: impl Into<String>) -> Self {
        if self.verdict == Verdict::Refuted {
            self.alternatives.push(Alternative::Open(reason.into()));
        }
        self
    }

    /// Adds the judgement at each other point of a range, unless the file has named its point.
    pub(super) fn or_at_other_points(
        mut self,
        kind: &str,
        (named, count): (Option<usize>, usize),
        judge_at: impl Fn(usize) -> Option<Judgement>,
    ) -> Self {
        if named.is_none() && self.invites_alternatives() {
            for (index, other) in (1..count).filter_map(|index| Some((index, judge_at(index)?))) {
                self = self.or_under(Choice::of_point(kind, index), other);
            }
        }
        self
    }

    /// Whether the claim is confirmed under one of its alternatives.
    pub(super) fn has_fitting_alternative(&self) -> bool {
        let fits = |alternative: &Alternative| match alternative {
            Alternative::Judged(_, other) => other.verdict == Verdict::Confirmed,
            Alternative::Open(_) => false,
        };
        self.alternatives.iter().any(fits)
    }

    fn in_place_of(self, default: Self, key: &str) -> Self {
        Self { settled_by: Some(key.into()), by_default: Some(Box::new(default)), ..self }
    }

    /// The one verdict that follows from all readings. `printed` is the claim's number, if it has one.
    pub(super) fn settled(mut self, printed: Option<&Printed>) -> Self {
        let (mut judged, mut open) = (Vec::new(), None);
        for alternative in std::mem::take(&mut self.alternatives) {
            match alternative {
                Alternative::Judged(_, other) if other.has_no_object => {}
                Alternative::Judged(choice, other) => judged.push((choice, *other)),
                Alternative::Open(reason) => open = open.or(Some(reason)),
            }
        }
        if self.verdict == Verdict::Confirmed {
            return self;
        }
        let with = |verdict: Verdict| judged.iter().find(|(_, other)| other.verdict == verdict);
        let chance = printed.map_or(1.0, |printed| judged.len() as f64 * printed.relative_width());
        if let Some((choice, fit)) = with(Verdict::Confirmed)
            && (chance < MAX_CHANCE || choice.is_terminology)
        {
            let Choice { phrase, key, .. } = choice;
            let default = match self.has_no_object {
                true => String::new(),
                false => format!(" By default the result is {}.", self.found),
            };
            let detail = format!("It holds {phrase}; {key} would say so.{default}");
            return Self { detail, ..fit.clone() }.noting(&fit.detail).in_place_of(self, key);
        }
        let rival = with(Verdict::Confirmed).or(with(Verdict::Close));
        match (self.verdict, rival.or(with(Verdict::Inconclusive)), open) {
            (Verdict::Close, ..) => self,
            (verdict, Some((Choice { phrase, key, .. }, other)), _)
                if rival.is_some() || verdict == Verdict::Refuted =>
            {
                let outcome = match other.verdict {
                    Verdict::Confirmed => "holds",
                    Verdict::Close => "is close",
                    _ => "is not decided",
                };
                let reason = format!(
                    "It {outcome} {phrase}, where the result is {}. Write {key} if that is meant, \
                     and otherwise give that key the value that is.",
                    other.found
                );
                self.clone().undecided(reason).in_place_of(self, key)
            }
            (Verdict::Refuted, _, Some(reason)) => self.undecided(reason),
            (Verdict::Refuted, ..) if !judged.is_empty() => self.noting(format!(
                "It also fails under the {} other reading(s) that the file leaves open.",
                judged.len()
            )),
            _ => self,
        }
    }
}
