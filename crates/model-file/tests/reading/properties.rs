use crate::{state_at, with_equation};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// `MODEL_FILE_FUZZ` sets the number of cases for a long run.
fn seeded(cases: u32) -> ProptestConfig {
    let cases = std::env::var("MODEL_FILE_FUZZ").map_or(cases, |cases| cases.parse().unwrap());
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}

/// An expression in `c`, and its value at `c = 0.7` by Rust's own arithmetic.
fn expression() -> impl Strategy<Value = (String, f64)> {
    let number = (1..40).prop_map(|n| (format!("{}", f64::from(n) / 8.0), f64::from(n) / 8.0));
    prop_oneof![number, Just(("c".to_string(), 0.7))].prop_recursive(4, 16, 2, |inner| {
        (inner.clone(), inner, 0..9).prop_map(|((a, x), (b, y), operation)| match operation {
            0 => (format!("({a} + {b})"), x + y),
            1 => (format!("({a} - {b})"), x - y),
            2 => (format!("({a}*{b})"), x * y),
            3 => (format!("({a}/(1 + {b}^2))"), x / (1.0 + y * y)),
            4 => (format!("(-{a}^3)"), -(x * x * x)),
            5 => (format!("exp(tanh({a}))"), x.tanh().exp()),
            6 => (format!("min({a}, {b})"), x.min(y)),
            7 => (format!("((1 + abs({a}))^atan({b}))"), (1.0 + x.abs()).powf(y.atan())),
            _ => (format!("log(1 + {a}^2)"), (x * x).ln_1p()),
        })
    })
}

const PIECES: [&str; 40] = [
    "x",
    "t",
    "tau",
    "τ",
    "(",
    ")",
    "+",
    "-",
    "−",
    "*",
    "/",
    "^",
    "**",
    "'",
    "’",
    ",",
    ".",
    "1",
    "0",
    "1e999",
    "²",
    "if(",
    "<",
    "=",
    "exp(",
    "x(t - ",
    "x'(t - ",
    " ",
    "\n",
    "\"",
    "“",
    "\\",
    "[",
    "]",
    "{",
    "}",
    "#",
    "\u{200b}",
    "[[events]]\nwhen = ",
    "[definitions]\ng = ",
];

proptest! {
    #![proptest_config(seeded(150))]

    /// `c` is a state, so that the compiled code and not the constant folder does the work.
    #[test]
    fn compiled_code_agrees_with_rust((text, value) in expression()) {
        let file = format!("equations = {{ x = \"{text}\", c = 0 }}\nhistory = {{ x = 0, c = 0.7 }}");
        let found = state_at(&model_file::parse("model", file).unwrap(), 1.0)[0];
        prop_assert!((found - value).abs() <= 1e-10 * (1.0 + value.abs()), "{text}: {found}");
    }
}

proptest! {
    #![proptest_config(seeded(4000))]

    #[test]
    fn a_damaged_file_is_read_or_refused_with_a_place(
        pieces in prop::collection::vec(prop::sample::select(&PIECES[..]), 1..8),
        place in any::<prop::sample::Index>(),
    ) {
        let mut text = with_equation("x*(1 - x(t - tau))");
        text.insert_str(place.index(text.len() + 1), &pieces.concat());
        match model_file::parse("model", &text) {
            Ok(model) => drop(dde_core::Solver::new().max_steps(50).observe(&model, 2.0, |_| {})),
            Err(error) => prop_assert!(error.line_and_column().is_some(), "{error}"),
        }
    }

    #[test]
    fn noise_is_refused(bytes in prop::collection::vec(any::<u8>(), 0..60)) {
        prop_assert!(!model_file::parse("model", bytes).map(drop).unwrap_err().to_string().is_empty());
    }
}
