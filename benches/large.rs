//! Large systems from their text to the answer, each at two sizes that are ten times apart.

use analysis::{HopfOptions, RootsOptions, Silent};
use benches::{all_to_all, ring, sparse_network};
use criterion::{Criterion, SamplingMode, criterion_group, criterion_main};
use dde_core::{Model, Solver};
use stability::Vary;

fn measure<R>(criterion: &mut Criterion, name: &str, text: &str, work: impl Fn(&Model) -> R) {
    let mut group = criterion.benchmark_group("large");
    group.sample_size(10).sampling_mode(SamplingMode::Flat);
    group.bench_function(name, |bencher| {
        bencher.iter(|| work(&model_file::parse(name, text).unwrap()));
    });
}

fn large(criterion: &mut Criterion) {
    for n in [32, 100] {
        let simulate = |model: &Model| Solver::new().observe(model, 10.0, |_| {}).unwrap();
        measure(criterion, &format!("W5, {} delays", n * n), &all_to_all(n), simulate);
    }
    for n in [20, 200] {
        let roots =
            |model: &Model| analysis::roots(model, &RootsOptions::default(), &Silent).unwrap();
        measure(criterion, &format!("W6, {n} states"), &ring(n), roots);
    }
    for n in [5, 50] {
        let options = HopfOptions::new(Vary::new("tau", 0.0, 2.0));
        let analyze = |model: &Model| analysis::analyze(model, &options, &Silent).unwrap();
        measure(criterion, &format!("analyze, {n} states"), &sparse_network(n), analyze);
    }
}

criterion_group!(benches, large);
criterion_main!(benches);
