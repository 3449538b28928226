//! The kinds of claim, with their names and keys in a paper file.

use model_file::FileError;
use model_file::internal::Value;

/// The keys that every kind of claim accepts, besides those of a setup.
const COMMON: [&str; 13] = [
    "id",
    "where",
    "says",
    "published",
    "kind",
    "doubt",
    "sample",
    "given",
    "trials",
    "seed",
    "repairs",
    "without",
    "definitions",
];
/// The keys of the kinds that compute values and test a number or a condition on them.
const MEASURED: [&str; 4] = ["compute", "holds", "via", "rounded"];

/// Words that are no kinds of claim, with the keys that state what they stand for.
const ADVICE: [(&[&str], &str); 10] = [
    (
        &["fold", "saddle-node", "limit-point"],
        "kind = \"threshold\" for equilibria, or kind = \"cycle-bifurcation\" \
         with event = \"fold\" for periodic orbits",
    ),
    (
        &["transcritical", "pitchfork", "branch-point", "r0", "bifurcation"],
        "kind = \"threshold\", or kind = \"hopf\" for a Hopf point",
    ),
    (
        &["period-doubling", "flip", "torus", "neimark-sacker", "homoclinic"],
        "kind = \"cycle-bifurcation\" with an `event`",
    ),
    (
        &["bogdanov-takens", "double-hopf", "bautin", "cusp", "zero-hopf"],
        "kind = \"codimension-two\" with an `event`",
    ),
    (
        &["equilibrium", "steady-state", "root", "eigenvalue", "jacobian"],
        "kind = \"value\" with compute = \"x\", \"root\" or \"A0_1_1\"",
    ),
    (
        &["extinct", "extinction", "persistence", "chaos", "chaotic"],
        "kind = \"behaviour\" with published = \"extinct\", \"persists\" or \"chaotic\"",
    ),
    (
        &["period", "amplitude", "limit-cycle"],
        "kind = \"cycle\" with compute = \"period\" or \"max_x - min_x\"",
    ),
    (
        &["peak", "transient", "simulation", "time-series"],
        "kind = \"trajectory\" with compute = \"max_x\", or with `until`",
    ),
    (&["critical-delay"], "kind = \"hopf\""),
    (&["table"], "a [[tables]] section"),
];

/// The value of a claim's key `kind`. `docs/claims.md` describes each.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum ClaimKind {
    #[default]
    Value,
    Threshold,
    Hopf,
    Turing,
    Trajectory,
    Ensemble,
    Fit,
    Cycle,
    Count,
    SwitchFunction,
    CycleBifurcation,
    CodimensionTwo,
    Stability,
    Behaviour,
    Orbit,
    Transition,
}

impl ClaimKind {
    /// Each kind with its name in a paper file.
    const NAMED: [(&str, Self); 16] = [
        ("value", Self::Value),
        ("threshold", Self::Threshold),
        ("hopf", Self::Hopf),
        ("turing", Self::Turing),
        ("trajectory", Self::Trajectory),
        ("ensemble", Self::Ensemble),
        ("fit", Self::Fit),
        ("cycle", Self::Cycle),
        ("count", Self::Count),
        ("switch-function", Self::SwitchFunction),
        ("cycle-bifurcation", Self::CycleBifurcation),
        ("codimension-two", Self::CodimensionTwo),
        ("stability", Self::Stability),
        ("behaviour", Self::Behaviour),
        ("orbit", Self::Orbit),
        ("transition", Self::Transition),
    ];

    /// Returns the kind that the first `kind` among `keys` names, or the default kind.
    pub(super) fn among(keys: &[Value<'_>]) -> Result<Self, FileError> {
        let Some(value) = keys.iter().find(|value| value.key() == "kind") else {
            return Ok(Self::default());
        };
        let word = value.text()?.trim().to_lowercase().replace([' ', '_'], "-");
        match ADVICE.iter().find(|advice| advice.0.contains(&word.as_str())) {
            Some((_, keys)) => Err(value
                .error_with_help(format!("`{word}` is no kind of claim"), format!("use {keys}"))),
            None => value.choice(&Self::NAMED),
        }
    }

    /// Returns the keys that any kind of claim accepts, besides those of a setup.
    pub(super) fn keys_of_any() -> Vec<&'static str> {
        let mut keys = Vec::from_iter(Self::NAMED.iter().flat_map(|named| named.1.keys()));
        keys.sort_unstable();
        keys.dedup();
        keys
    }

    /// Returns the keys that a claim of this kind accepts, besides those of a setup.
    pub(super) fn keys(self) -> Vec<&'static str> {
        [&COMMON[..], &self.own_keys()].concat()
    }

    /// Returns the keys that are specific to this kind.
    pub(super) fn own_keys(self) -> Vec<&'static str> {
        let measured = |own: &[&'static str]| [&MEASURED, own].concat();
        match self {
            Self::Value => measured(&["convention", "root"]),
            Self::Threshold => measured(&["vary", "event", "point"]),
            Self::Cycle => measured(&["vary", "point"]),
            Self::Hopf => measured(&["vary", "point", "mode", "convention"]),
            Self::Turing => measured(&["vary", "point", "mode"]),
            Self::Trajectory => measured(&["to", "from", "until", "position", "sensitivity"]),
            Self::Ensemble => measured(&["to", "runs", "seed", "statistic"]),
            Self::Fit => measured(&super::fit::KEYS),
            Self::Count => measured(&["of", "vary"]),
            Self::SwitchFunction => measured(&["vary", "n"]),
            Self::CycleBifurcation => measured(&["vary", "event", "point", "switch"]),
            Self::CodimensionTwo => measured(&["vary", "event", "point", "convention"]),
            Self::Stability => vec!["vary", "every_delay"],
            Self::Behaviour => vec!["to", "convention", "states"],
            Self::Orbit => vec!["vary"],
            Self::Transition => vec!["vary", "below", "above", "to", "convention"],
        }
    }
}
