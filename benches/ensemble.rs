//! W7: 10,000 runs of the delayed logistic equation with noise, at the step 0.01, on one thread.

use criterion::{Criterion, criterion_group, criterion_main};
use dynamics::Ensemble;

fn ensemble(criterion: &mut Criterion) {
    let (model, ensemble) = (benches::noisy_logistic(), Ensemble::new(10_000).step(0.01));
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    let mut group = criterion.benchmark_group("W7");
    group.sample_size(10);
    for outputs in [1, 1000] {
        let times = Vec::from_iter((1..=outputs).map(|k| 50.0 * f64::from(k) / f64::from(outputs)));
        group.bench_function(format!("{outputs} output times"), |bencher| {
            bencher.iter(|| pool.install(|| ensemble.run(&model, &times, |_| {}).unwrap()))
        });
    }
}

criterion_group!(benches, ensemble);
criterion_main!(benches);
