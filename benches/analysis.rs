//! W4 on `zhou2022`, and how the cost of an orbit grows with its mesh.

use criterion::{Criterion, criterion_group, criterion_main};
use dynamics::{BranchEnd, Continuation, Orbit};
use stability::{Branch, Linearization, Vary};

fn analysis(criterion: &mut Criterion) {
    let parameters = models_zhou2022::Parameters::section_7();
    let (model, state, vary) = (
        parameters.model().unwrap(),
        parameters.interior_equilibrium(),
        Vary::new("tau", 0.0, 1.8),
    );
    let hopf = || Branch::follow(&model, &vary, &state).unwrap().hopf_points()[0].clone();
    let (point, continuation) = (hopf(), Continuation::new().longest_step(0.0085));
    let orbits = || continuation.from_hopf(&model, &vary, &point).unwrap();
    let branch = orbits();
    assert!(
        branch.end() == BranchEnd::Range && branch.orbits().len() >= 50,
        "{} orbits",
        branch.orbits().len()
    );

    let mut group = criterion.benchmark_group("W4");
    group.bench_function("20 roots", |bencher| {
        bencher.iter(|| Linearization::new(&model, &state).unwrap().rightmost_roots(20).unwrap())
    });
    group.bench_function("Hopf point with l1", |bencher| bencher.iter(hopf));
    group
        .sample_size(20)
        .bench_function(format!("{} orbits with multipliers", branch.orbits().len()), |bencher| {
            bencher.iter(orbits)
        });
    let orbit = Orbit::from_simulation(&model).unwrap();
    for pieces in [40, 160, 640] {
        group.bench_function(format!("one orbit on {pieces} pieces"), |bencher| {
            bencher.iter(|| orbit.on_uniform_mesh(&model, pieces).unwrap())
        });
    }
}

criterion_group!(benches, analysis);
criterion_main!(benches);
