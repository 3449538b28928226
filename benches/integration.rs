//! W1 and W2 from Rust and from text, the start of a text model, and a large network.

use benches::{network, workloads};
use criterion::{Criterion, criterion_group, criterion_main};
use dde_core::Solver;

fn integration(criterion: &mut Criterion) {
    for workload in workloads() {
        let mut group = criterion.benchmark_group(workload.name);
        for (source, model) in [("rust", workload.native.clone()), ("text", workload.compiled())] {
            for tolerance in [1e-4, 1e-7, 1e-10] {
                group.bench_function(format!("{source}/{tolerance:e}"), |bencher| {
                    bencher.iter(|| workload.run(&model, tolerance))
                });
            }
        }
        group.bench_function("read and run once", |bencher| {
            bencher.iter(|| workload.run(&workload.compiled(), 1e-7))
        });
    }
    let (text, solver) = (network(), Solver::new().rtol(1e-6));
    criterion.benchmark_group("network").sample_size(10).bench_function(
        "compile and run to 100",
        |bencher| {
            bencher.iter(|| {
                solver
                    .observe(&model_file::parse("network", &text).unwrap(), 100.0, |_| {})
                    .unwrap()
            });
        },
    );
}

criterion_group!(benches, integration);
criterion_main!(benches);
