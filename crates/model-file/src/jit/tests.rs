//! Tests that compiled code gives the same results as the interpreter, and as Rust arithmetic.

use super::*;
use dde_core::Solver;
use dde_math::has_fma;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::cell::Cell;
use std::collections::HashSet;

thread_local!(static COMPILED_CALLS: Cell<usize> = const { Cell::new(0) });

/// Counts a call of compiled scalar code, so that a test can tell that it did not only interpret.
pub(super) fn count_call() {
    COMPILED_CALLS.set(COMPILED_CALLS.get() + 1);
}

const INPUTS: usize = 3;
/// Test inputs: ordinary numbers, and those at which operations have special cases.
const VALUES: [f64; 12] =
    [0.0, -0.0, 1.0, -1.0, 0.3, -2.5, 7.25, 1e-310, 1e300, f64::INFINITY, -f64::INFINITY, f64::NAN];

/// Applies every kind of instruction to the three `inputs`, and returns the results.
fn every_operation<V: Arithmetic>(inputs: &[V], samples: &Arc<Samples>) -> Vec<V> {
    let [a, b, c] = [inputs[0], inputs[1], inputs[2]];
    let mut results = vec![V::literal(0.1), b, -a, a + b, a - b, a * b, a / b, a.power(b)];
    results.push(V::select(a, b, c));
    // Without the processor's instruction, no tape contains a fused multiply-add.
    results.extend(has_fma().then(|| a.fused(b, c)));
    results.extend(Function::NAMED.iter().map(|&(_, function)| a.apply(function)));
    results.extend(Lookup::ALL.map(|lookup| a.look(lookup, samples)));
    results
}

/// Returns the tape of [`every_operation`], and the sampled data that the tape refers to.
fn tape_and_samples() -> (Tape, Arc<Samples>) {
    let samples = Arc::new(Samples::new(vec![-1.0, 0.5, 2.0], vec![3.0, -1.0, 4.0]).unwrap());
    let count = every_operation(&[0.0; INPUTS], &samples).len();
    let tape = Tape::record(INPUTS, count, |inputs, outputs| {
        outputs.copy_from_slice(&every_operation(inputs, &samples));
    });
    (tape, samples)
}

fn compiler() -> &'static Compiler {
    inventory::iter::<Compiler>().next().expect("this crate registers a compiler")
}

/// Returns every triple of [`VALUES`].
fn every_input() -> Vec<[f64; INPUTS]> {
    let pairs = VALUES.into_iter().flat_map(|a| VALUES.map(|b| (a, b)));
    pairs.flat_map(|(a, b)| VALUES.map(|c| [a, b, c])).collect()
}

/// Asserts that two results have the same bits, or are both NaN.
fn assert_same_bits(compiled: f64, interpreted: f64, output: usize, inputs: [f64; INPUTS]) {
    assert!(
        compiled.to_bits() == interpreted.to_bits() || compiled.is_nan() && interpreted.is_nan(),
        "output {output} at {inputs:?} is {compiled:e} compiled and {interpreted:e} interpreted"
    );
}

#[test]
fn the_test_tape_contains_every_kind_of_instruction() {
    // A new kind of instruction does not compile until it is added here.
    let kind = |instruction: &Instruction| match instruction {
        Instruction::Constant(_) => 0,
        Instruction::Input(_) => 1,
        Instruction::Neg(_) => 2,
        Instruction::Add(..) => 3,
        Instruction::Sub(..) => 4,
        Instruction::Mul(..) => 5,
        Instruction::Div(..) => 6,
        Instruction::Power(..) => 7,
        Instruction::Apply(..) => 8,
        Instruction::Lookup(..) => 9,
        Instruction::Select(_) => 10,
        Instruction::Fused(_) => 11,
    };
    let kinds: HashSet<_> = tape_and_samples().0.instructions.iter().map(kind).collect();
    assert_eq!(kinds, (0..11 + usize::from(has_fma())).collect());
}

#[test]
fn scalar_code_gives_the_bits_of_the_interpreter() {
    let (tape, samples) = tape_and_samples();
    let code = (compiler().scalar)(&tape).expect("the tape is compiled");
    for inputs in every_input() {
        let mut outputs = vec![0.0; tape.outputs.len()];
        code.call(&inputs, &mut outputs);
        for (output, expected) in every_operation(&inputs, &samples).into_iter().enumerate() {
            assert_same_bits(outputs[output], expected, output, inputs);
        }
    }
}

/// Compiles `tape` for a batch in every way that this processor allows.
fn batch_codes(tape: &Tape) -> Vec<Box<dyn Evaluator<Lanes>>> {
    let pairs = CompiledTape::new(tape, types::F64X2, size_of::<Lanes>()).unwrap();
    let mut codes = vec![(compiler().batch)(tape).unwrap(), Box::new(pairs)];
    #[cfg(target_arch = "x86_64")]
    for set in x86::InstructionSet::available() {
        codes.push(Box::new(wide::WideTape::new(tape, set).unwrap()));
    }
    codes
}

/// Applies 600 random operations to random earlier values, so that far more values are alive than
/// there are registers. Returns every third value.
fn random_operations<V: Arithmetic>(inputs: &[V], seed: u64) -> Vec<V> {
    let mut values = inputs.to_vec();
    for k in 0..600 {
        let pick = |role: u64, count: usize| {
            (dde_math::hashed_fraction(&[seed, k, role]) * count as f64) as usize
        };
        let recent = values.len().min([3, 40, 1000][pick(4, 3)]);
        let [a, b, c] = [0, 1, 2].map(|role| values[values.len() - 1 - pick(role, recent)]);
        values.push(match pick(3, 100) {
            0 if seed.is_multiple_of(2) => a.apply(Function::Tanh),
            1 if seed.is_multiple_of(2) => V::select(a, b, c),
            ..10 => (a * a).apply(Function::Sqrt),
            10..20 => -a,
            20..35 => a + b,
            35..50 => a - b,
            50..70 if has_fma() => (a / (a * a + V::literal(1.0))).fused(b, c),
            _ => a * b / (b * b + V::literal(0.5 + k as f64 / 600.0)),
        });
    }
    values.into_iter().step_by(3).collect()
}

#[test]
fn code_for_a_batch_keeps_more_values_than_there_are_registers() {
    for seed in 0..20 {
        let lanes = |i: u64| {
            Lanes(std::array::from_fn(|lane| dde_math::hashed_fraction(&[i, lane as u64]) - 0.4))
        };
        let inputs = Vec::from_iter((0..150).map(lanes));
        let expected = random_operations(&inputs, seed);
        let tape = Tape::record(inputs.len(), expected.len(), |inputs, outputs| {
            outputs.copy_from_slice(&random_operations(inputs, seed));
        });
        for code in batch_codes(&tape) {
            let mut outputs = vec![Lanes([0.0; LANES]); expected.len()];
            code.call(&inputs, &mut outputs);
            assert_eq!(outputs, expected, "seed {seed}");
        }
    }
}

#[test]
fn code_for_a_batch_gives_the_bits_of_the_interpreter_in_each_lane() {
    let (tape, samples) = tape_and_samples();
    let (compiled, inputs) = (batch_codes(&tape), every_input());
    // Overlapping batches put each input in each lane.
    for (code, batch) in
        compiled.iter().flat_map(|code| inputs.windows(LANES).map(move |batch| (code, batch)))
    {
        let inputs = [0, 1, 2].map(|index| Lanes(std::array::from_fn(|lane| batch[lane][index])));
        let mut outputs = vec![Lanes([0.0; LANES]); tape.outputs.len()];
        code.call(&inputs, &mut outputs);
        for (output, expected) in every_operation(&inputs, &samples).into_iter().enumerate() {
            for lane in 0..LANES {
                assert_same_bits(outputs[output].0[lane], expected.0[lane], output, batch[lane]);
            }
        }
    }
}

#[test]
fn a_tape_that_is_too_long_is_left_to_the_interpreter() {
    let tape = Tape::record(1, 1, |inputs, outputs| {
        outputs[0] = (0..MAX_INSTRUCTIONS).fold(inputs[0], |sum, _| sum + inputs[0]);
    });
    assert!((compiler().scalar)(&tape).is_none());
}

/// Generates the text of an expression in `c`, with its value at `c = 0.7` in Rust's own
/// arithmetic.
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

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 150,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    })]

    /// Integrates `x′ = expression` from 0 to 1. The variable `c` is a state, so that the
    /// expression is not evaluated once as a constant. The steps are so short that most of them run
    /// compiled code.
    #[test]
    fn compiled_code_agrees_with_rust((text, value) in expression()) {
        let file = format!("equations = {{ x = \"{text}\", c = 0 }}\nhistory = {{ x = 0, c = 0.7 }}");
        let model = crate::parse("model", file).unwrap();
        COMPILED_CALLS.set(0);
        let run = Solver::new().max_step(1e-4).observe(&model, 1.0, |_| {}).unwrap();
        prop_assert!(COMPILED_CALLS.get() > 5000, "{text}: {} calls", COMPILED_CALLS.get());
        prop_assert!((run.state[0] - value).abs() <= 1e-10 * (1.0 + value.abs()), "{text}");
    }
}
