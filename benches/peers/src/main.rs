//! Runs W1 and W2 on our integrator and on its peers, prints how they compare at equal achieved
//! error, and draws time against error.

mod drawing;
mod rust_peer;

use benches::{Workload, workloads};
use std::error::Error;
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

const OURS: [&str; 2] = ["ours, Rust model", "ours, model file"];
const TARGETS: [f64; 3] = [1e-4, 1e-6, 1e-9];

/// The speed of a shared machine drifts over seconds, so each run is timed in several rounds.
const ROUNDS: usize = 5;

/// One solver at one tolerance.
struct Run {
    workload: String,
    solver: String,
    method: String,
    tolerance: f64,
    seconds: f64,
    error: f64,
}

/// Four tolerances to a decade, from 1e-2 to 1e-13.
fn tolerances() -> impl Iterator<Item = f64> {
    (8..=52).map(|quarter| 10_f64.powf(-f64::from(quarter) / 4.0))
}

/// The least time of repeated calls, and the result.
fn timed<R>(work: impl Fn() -> R) -> (f64, R) {
    let (began, mut least) = (Instant::now(), f64::INFINITY);
    loop {
        let start = Instant::now();
        let result = std::hint::black_box(work());
        least = least.min(start.elapsed().as_secs_f64());
        if began.elapsed() > Duration::from_millis(8) {
            return (least, result);
        }
    }
}

fn measure(
    workload: &Workload,
    solver: &str,
    method: &str,
    solve: impl Fn(f64) -> Vec<f64>,
) -> Vec<Run> {
    let mut runs: Vec<Run> = Vec::new();
    for tolerance in tolerances() {
        let (seconds, state) = timed(|| solve(tolerance));
        runs.push(Run {
            workload: workload.name.into(),
            solver: solver.into(),
            method: method.into(),
            tolerance,
            seconds,
            error: workload.error(&state),
        });
        // A method this slow is no longer anyone's fastest.
        if seconds > 0.1 {
            break;
        }
    }
    runs
}

/// Runs a script that prints `workload method tolerance seconds state…` for each run.
fn external(
    solver: &str,
    program: &str,
    script: &str,
    workloads: &[Workload],
) -> Result<Vec<Run>, Box<dyn Error>> {
    let home = Path::new(env!("CARGO_MANIFEST_DIR"));
    let arguments = tolerances().map(|tolerance| format!("{tolerance:e}"));
    let output = Command::new(program)
        .arg(script)
        .args(arguments)
        .current_dir(home)
        .output()
        .map_err(|error| format!("{program}: {error}"))?;
    if !output.status.success() {
        return Err(format!("{script} failed: {}", String::from_utf8_lossy(&output.stderr)).into());
    }
    let mut runs = Vec::new();
    for line in String::from_utf8(output.stdout)?.lines() {
        let fields: Vec<&str> = line.split_whitespace().collect();
        let Some(workload) =
            workloads.iter().find(|workload| fields.first() == Some(&workload.name))
        else {
            continue;
        };
        let numbers: Vec<f64> =
            fields[2..].iter().map(|field| field.parse().unwrap_or(f64::NAN)).collect();
        let (tolerance, seconds, error) = (numbers[0], numbers[1], workload.error(&numbers[2..]));
        runs.push(Run {
            workload: workload.name.into(),
            solver: solver.into(),
            method: fields[1].into(),
            tolerance,
            seconds,
            error,
        });
    }
    Ok(runs)
}

/// The fastest run within `target`. If `reliably`, the next decade of tighter tolerances must be
/// within it too, so that an error which cancels by luck does not count.
fn fastest<'a>(runs: &[&'a Run], target: f64, reliably: bool) -> Option<&'a Run> {
    let is_neighbour = |run: &Run, other: &Run| {
        (&run.solver, &run.method) == (&other.solver, &other.method)
            && (0.099..=1.0).contains(&(other.tolerance / run.tolerance))
    };
    let reaches = |run: &&Run| {
        run.error <= target
            && (!reliably
                || runs.iter().all(|other| !is_neighbour(run, other) || other.error <= target))
    };
    runs.iter().copied().filter(reaches).min_by(|a, b| a.seconds.total_cmp(&b.seconds))
}

fn compare(runs: &[Run], workloads: &[Workload], reliably: bool) {
    println!(
        "\n{}\n",
        if reliably { "Error reached reliably:" } else { "Error reached at any one tolerance:" }
    );
    println!(
        "| Workload | Error | Rust model | Model file | Fastest peer | Its time | Ratio |\n\
         |---|---|---|---|---|---|---|"
    );
    for (workload, target) in
        workloads.iter().flat_map(|workload| TARGETS.map(|target| (workload.name, target)))
    {
        let best = |chosen: &dyn Fn(&str) -> bool| {
            fastest(
                &Vec::from_iter(
                    runs.iter().filter(|run| run.workload == workload && chosen(&run.solver)),
                ),
                target,
                reliably,
            )
        };
        let micros = |run: Option<&Run>| {
            run.map_or("not reached".into(), |run| format!("{:.0} µs", run.seconds * 1e6))
        };
        let ([native, text], peer) = (
            OURS.map(|name| best(&|solver| solver == name)),
            best(&|solver| !OURS.contains(&solver)),
        );
        let name = peer.map_or("none".into(), |peer| format!("{} {}", peer.solver, peer.method));
        let ratio = native.zip(peer).map_or(String::new(), |(native, peer)| {
            format!("{:.1}×", peer.seconds / native.seconds)
        });
        println!(
            "| {workload} | {target:e} | {} | {} | {name} | {} | {ratio} |",
            micros(native),
            micros(text),
            micros(peer)
        );
    }
}

/// Every solver but JiTCDDE, which is slow to compile and never the fastest.
fn round(workloads: &[Workload]) -> Result<Vec<Run>, Box<dyn Error>> {
    let mut runs = external("deSolve", "Rscript", "desolve.R", workloads)?;
    for workload in workloads {
        for (solver, model) in OURS.into_iter().zip([workload.native.clone(), workload.compiled()])
        {
            runs.extend(measure(workload, solver, "auto", |tolerance| {
                workload.run(&model, tolerance)
            }));
        }
        runs.extend(rust_peer::measure_all(workload));
    }
    Ok(runs)
}

fn main() -> Result<(), Box<dyn Error>> {
    let workloads = workloads();
    let mut runs = round(&workloads)?;
    for _ in 1..ROUNDS {
        for again in round(&workloads)? {
            let is_same = |run: &&mut Run| {
                (&run.workload, &run.solver, &run.method, run.tolerance)
                    == (&again.workload, &again.solver, &again.method, again.tolerance)
            };
            runs.iter_mut()
                .filter(is_same)
                .for_each(|run| run.seconds = run.seconds.min(again.seconds));
        }
    }
    runs.extend(external(
        "JiTCDDE",
        &std::env::var("PYTHON").unwrap_or("python3".into()),
        "jitcdde_peer.py",
        &workloads,
    )?);
    [true, false].into_iter().for_each(|reliably| compare(&runs, &workloads, reliably));
    let line = |run: &Run| {
        format!(
            "{},\"{}\",{},{:e},{:e},{:e}\n",
            run.workload, run.solver, run.method, run.tolerance, run.seconds, run.error
        )
    };
    std::fs::create_dir_all("out")?;
    std::fs::write(
        "out/peers.csv",
        "workload,solver,method,tolerance,seconds,error\n".to_string()
            + &String::from_iter(runs.iter().map(line)),
    )?;
    drawing::draw("out/peers.svg", &runs, &workloads)?;
    println!("\nWrote out/peers.csv and out/peers.svg.");
    Ok(())
}
