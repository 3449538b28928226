//! The peak heap memory of runs of two lengths, and of ensembles of two sizes.
#![expect(unsafe_code, reason = "an allocator cannot be written without it")]

use dde_core::{Model, Solver};
use dynamics::Ensemble;
use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

static IN_USE: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

struct Counting;

// SAFETY: every call is passed on to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        PEAK.fetch_max(IN_USE.fetch_add(layout.size(), Relaxed) + layout.size(), Relaxed);
        // SAFETY: the caller keeps the contract of `alloc`.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        IN_USE.fetch_sub(layout.size(), Relaxed);
        // SAFETY: the caller keeps the contract of `dealloc`.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn kilobytes<R>(work: impl FnOnce() -> R) -> usize {
    let before = IN_USE.load(Relaxed);
    PEAK.store(before, Relaxed);
    std::hint::black_box(work());
    (PEAK.load(Relaxed) - before).div_ceil(1000)
}

fn main() {
    let varying = "equations = { x = \"-2*tanh(x(t - 1 - 0.2*x))\" }\nhistory = { x = 0.5 }";
    let models: [(&str, Model); 2] = [
        ("W1", benches::workloads()[0].native.clone()),
        ("state-dependent", model_file::parse("varying", varying).unwrap()),
    ];
    let solver = Solver::new();
    println!(
        "{:16}{:>8}{:>12}{:>12}{:>16}",
        "model", "to", "samples, kB", "extrema, kB", "whole run, kB"
    );
    for (name, model) in &models {
        for end in [5e4, 5e5] {
            let samples = kilobytes(|| solver.sample(model, end, &[0.5 * end, end]).unwrap());
            let extrema = kilobytes(|| solver.extrema(model, 0.5 * end, end).unwrap());
            let whole = kilobytes(|| solver.solve(model, end).unwrap());
            println!("{name:16}{end:>8.0e}{samples:>12}{extrema:>12}{whole:>16}");
        }
    }
    let (noisy, times) = (benches::noisy_logistic(), Vec::from_iter((0..=100).map(f64::from)));
    for runs in [10_000, 100_000] {
        let ensemble = Ensemble::new(runs).step(0.01);
        let peak = kilobytes(|| ensemble.run(&noisy, &times, |_| {}).unwrap());
        println!("W7's model with {runs} runs and {} output times: {peak} kB", times.len());
    }
}
