//! The interpreter for blocks beside the one for single values, on random programs.

use dde_math::{BlockProgram, BlockSource, Function, Graph, Id, Node, Row, SliceSource};
use dde_math::{hashed_fraction, widest};

const RUNS: usize = 16;

/// Two states, whose past is a known function of the delay.
struct States {
    time: f64,
    rows: [Row<RUNS>; 2],
}

impl BlockSource<RUNS> for States {
    fn time(&self) -> f64 {
        self.time
    }

    fn state(&self, index: usize) -> &Row<RUNS> {
        &self.rows[index]
    }

    fn delayed(&self, state: usize, delay: f64, out: &mut Row<RUNS>) {
        out.set(|run| self.delayed_in_run(state, delay, run));
    }

    fn delayed_in_run(&self, state: usize, delay: f64, run: usize) -> f64 {
        self.rows[state][run] * delay.cos()
    }
}

/// Adds 60 random operations to `graph`, and returns some of them. The values stay moderate.
fn random_outputs(graph: &mut Graph, seed: u64) -> Vec<Id> {
    let leaves = [Node::Time, Node::Parameter(0), Node::State(0), Node::State(1)];
    let (mut values, two) = (Vec::from(leaves.map(|leaf| graph.add(leaf))), graph.number(2.0));
    for k in 0..60 {
        let pick = |role, count: usize| (hashed_fraction(&[seed, k, role]) * count as f64) as usize;
        let [a, b, c] = [0, 1, 2].map(|role| values[pick(role, values.len())]);
        let bounded = graph.add(Node::Apply(Function::Sin, a));
        let positive = graph.add(Node::Add(bounded, two));
        let operations = [
            Node::Neg(a),
            Node::Add(a, b),
            Node::Sub(a, b),
            Node::Mul(bounded, b),
            Node::Mul(bounded, bounded),
            Node::Div(b, positive),
            Node::Power(positive, bounded),
            Node::WholePower(bounded, pick(3, 8) as i32),
            Node::WholePower(positive, -(pick(3, 8) as i32)),
            Node::Apply(Function::Exp, bounded),
            Node::Apply(Function::Ln, positive),
            Node::Apply(Function::Sqrt, positive),
            Node::Select { test: values[pick(3, leaves.len())], negative: b, otherwise: c },
            Node::Delayed { state: pick(3, 2), is_derivative: false, lag: positive },
        ];
        values.push(graph.add(operations[pick(4, operations.len())]));
    }
    values.into_iter().step_by(1 + seed as usize % 7).collect()
}

#[test]
fn each_run_of_a_block_agrees_with_that_run_alone() {
    for seed in 0..200 {
        let mut graph = Graph::default();
        let outputs = random_outputs(&mut graph, seed);
        let (program, parameters) = (graph.program(&outputs), [0.7]);
        let mut block = BlockProgram::<RUNS>::new(&program, &parameters);
        // A later evaluation would show a row that was overwritten while it was still needed.
        for (call, time) in [(0, -0.3), (1, 1.1)] {
            let row = |state| {
                Row(std::array::from_fn(|run| hashed_fraction(&[call, state, run as u64]) - 0.5))
            };
            let states = States { time, rows: [0, 1].map(row) };
            widest(|| block.run(&states));
            for run in 0..RUNS {
                let mut source = SliceSource {
                    time,
                    state: &states.rows.map(|row| row[run]),
                    parameters: &parameters,
                    delayed: |_, state, delay| states.delayed_in_run(state, delay, run),
                };
                for (index, alone) in program.run(&mut source, &mut Vec::new()).enumerate() {
                    let error = block.output(index)[run] - alone;
                    assert!(error.abs() < 1e-11, "seed {seed}, output {index}: {error}");
                }
            }
        }
    }
}
