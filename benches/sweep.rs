//! W3: `liang2024` at 1,000 delays, as a sweep and as the same runs one by one on one thread.

use criterion::{Criterion, criterion_group, criterion_main};
use dde_core::Solver;
use dynamics::Sweep;
use stability::Vary;

fn sweep(criterion: &mut Criterion) {
    let native = models_liang2024::Parameters::section_4().model().unwrap();
    let text =
        model_file::parse("liang2024", include_str!("../examples/models/liang2024.toml")).unwrap();
    let (solver, mut group) = (Solver::new().rtol(1e-8), criterion.benchmark_group("W3"));
    group.sample_size(10);
    for (source, model) in [("rust", native), ("text", text)] {
        let sweep = Sweep::new(&model, &Vary::new("tau", 0.02, 5.0))
            .unwrap()
            .points(1000)
            .solver(solver.clone())
            .transient(2000.0)
            .end(3000.0);
        let delays: Vec<f64> = sweep.run().unwrap().iter().map(|point| point.value).collect();
        let alone =
            |&tau: &f64| solver.extrema(&model.with("tau", tau).unwrap(), 2000.0, 3000.0).unwrap();
        group.bench_function(format!("{source}/one by one"), |bencher| {
            bencher.iter(|| Vec::from_iter(delays.iter().map(alone)))
        });
        group.bench_function(format!("{source}/sweep"), |bencher| {
            bencher.iter(|| sweep.run().unwrap())
        });
    }
}

criterion_group!(benches, sweep);
criterion_main!(benches);
