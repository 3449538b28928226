//! Periodic orbits by piecewise polynomial collocation, with their Floquet multipliers.
//!
//! With the phase `s = t/T`, an orbit of period `T` is a solution of the boundary value problem
//!
//! ```text
//! u′(s) = T f(u(s), u(s − τ₁/T), …),    u(s + 1) = u(s).
//! ```
//!
//! The *profile* `u` is a continuous piecewise polynomial, and a *piece* is one interval of its
//! mesh. A model with a declared period is called *forced*: its coefficients fix `T` and the phase.
//! Otherwise `T` is an unknown, and a phase condition is added.
//!
//! The Floquet multipliers are the eigenvalues of the monodromy operator, which advances a history
//! of the variational equation by one period. Unless the model is forced, `u′` is an eigenfunction
//! with the *trivial* multiplier 1. It is deflated, and its residual estimates the error of the
//! other multipliers.
//!
//! | Layer | Modules |
//! |---|---|
//! | Discretisation | `profile`, `cycle`, `collocation_point`, `conservation`, `variational` |
//! | Solvers | `krylov`, `problem`, `newton`, `mesh` |
//! | Single orbits | `from_simulation`, `forced`, `with_events` |
//! | Branches | `continuation_point`, `family`, `detection`, `connection`, `branch`, `continuation` |
//! | Further branches | `branch_switching`, `symmetry` |
//! | Two parameters | `bifurcation_curve`, `forced_grid` |
//!
//! # References
//!
//! - K. Engelborghs, T. Luzyanina, K. J. in 't Hout and D. Roose, "Collocation methods for the
//!   computation of periodic solutions of delay differential equations", SIAM J. Sci. Comput.
//!   22 (2001), 1593–1609, doi:10.1137/S1064827599363381.

mod bifurcation_curve;
mod branch;
mod branch_switching;
mod collocation_point;
mod connection;
mod conservation;
mod continuation;
mod continuation_point;
mod cycle;
mod detection;
mod family;
mod forced;
mod forced_grid;
mod from_simulation;
mod krylov;
mod mesh;
mod newton;
mod problem;
mod profile;
mod symmetry;
mod variational;
mod with_events;

pub(crate) use bifurcation_curve::{CycleCurve, CycleCurvePoint};
pub use branch::OrbitBranch;
pub use branch_switching::Offshoot;
pub use connection::Connection;
pub use continuation::Continuation;
pub use family::{BranchEnd, CycleBifurcation, CycleEvent, Family};
pub(crate) use forced_grid::{ForcedSolution, GridContinuation};

use crate::DynamicsError;
use cycle::Cycle;
use dde_core::{Feature, Model};
use krylov::{WantedEigenvalues, dot, leading_eigenvalues};
use newton::SolvedCycle;
use num_complex::Complex64;
use problem::{Demand, OrbitProblem};
use profile::MAX_PIECES;

/// The number of nontrivial multipliers that are sought. More are computed if they lie near or
/// outside the unit circle.
const WANTED_MULTIPLIERS: usize = 6;
/// The modulus below which a multiplier cannot be told from rounding error.
const MIN_MULTIPLIER: f64 = 1e-6;
/// The error assumed in the tail of a distributed delay. If the kernel reaches back over `m`
/// periods, that error causes spurious multipliers whose modulus is its `m`-th root.
const KERNEL_TAIL_ERROR: f64 = 1e-8;
/// The largest error with which multipliers are still reported.
const MAX_MULTIPLIER_ERROR: f64 = 1e-3;
/// The relative error to which the mesh of a single orbit is adapted.
const TOLERANCE: f64 = 1e-10;
/// The ratio of minimum to maximum below which a population (a state that is never negative) has a
/// deep trough. Only its logarithm can then be collocated accurately.
const DEEP_TROUGH: f64 = 1e-6;

/// A periodic orbit with its Floquet multipliers.
#[derive(Clone, Debug)]
pub struct Orbit {
    cycle: Cycle,
    /// The minimum and the maximum of each component of the profile.
    ranges: Vec<(f64, f64)>,
    /// The phase of the profile that corresponds to time 0.
    phase_origin: f64,
    /// The nontrivial multipliers, by decreasing modulus.
    nontrivial: Vec<Complex64>,
    /// The computed trivial multiplier; `None` for a forced orbit.
    trivial: Option<f64>,
    /// The error estimate of the multipliers. It is the largest of `‖Mv − v‖`, for the monodromy
    /// operator `M` and the normalised derivative `v` of the orbit; the distance from 1 of the
    /// multipliers of conserved quantities; and for a forced orbit the change between two meshes.
    multiplier_defect: f64,
    /// The estimated relative error of the profile and the period.
    error: f64,
    /// For each state, whether `cycle` and `ranges` hold its logarithm; empty if none is a
    /// logarithm.
    logarithms: Vec<bool>,
}

impl Orbit {
    /// Finds the orbit on which a simulation from the model's history settles. For a model with a
    /// declared period or repeated events, finds the [solution of that period](Self::periodic). Any
    /// noise is ignored.
    ///
    /// # Errors
    ///
    /// - [`DynamicsError::NoOrbit`] if the simulation settles on an equilibrium, or does not become
    ///   periodic.
    /// - [`DynamicsError::Solve`] if the simulation fails.
    /// - [`DynamicsError::Stability`] if periodic orbits do not cover this kind of equation, or the
    ///   right-hand side jumps at a switch that the solution crosses.
    ///
    /// With a declared period the errors are those of [`Orbit::periodic`].
    pub fn from_simulation(model: &Model) -> Result<Self, DynamicsError> {
        match model.has(Feature::Events) {
            true => Self::periodic(model, None),
            false => Self::from_simulation_within(model, u64::MAX),
        }
    }

    /// Finds an orbit as [`Self::from_simulation`] does, with the solver's work in each simulation
    /// limited to `max_work`. The limit does not apply to a model with a declared period, and
    /// a model with events is refused.
    #[doc(hidden)]
    pub fn from_simulation_within(model: &Model, max_work: u64) -> Result<Self, DynamicsError> {
        if model.period().is_some() && !model.has(Feature::Events) {
            Self::periodic(model, None)
        } else {
            from_simulation::find_orbit(model, max_work)
        }
    }

    /// Returns whether periodic coefficients set the orbit's period. A forced orbit has no trivial
    /// multiplier.
    pub fn is_forced(&self) -> bool {
        self.trivial.is_none()
    }

    /// Returns the boundary value problem of `model`, with the logarithms and the scales that suit
    /// this orbit.
    fn problem_in(&self, model: &Model) -> OrbitProblem {
        let is_logarithm = |i: usize| self.logarithms.get(i) == Some(&true);
        let model_scales = &model.scales().states;
        let scale = |(i, &(min, max)): (usize, &(f64, f64))| match min.abs().max(max.abs()) {
            _ if is_logarithm(i) => (max - min).max(1.0),
            magnitude if magnitude > from_simulation::EXTINCT * model_scales[i] => magnitude,
            _ => model_scales[i],
        };
        let scales = self.ranges.iter().enumerate().map(scale).collect();
        OrbitProblem::in_logarithms(model, self.logarithms.clone(), scales)
    }

    /// Builds the orbit from a converged solution with the given `error`, and computes its
    /// multipliers.
    ///
    /// Deflating the orbit's derivative, the eigenfunction of the trivial multiplier, keeps the
    /// other multipliers accurate even where one of them is close to 1.
    fn new(
        problem: &OrbitProblem,
        solved: &SolvedCycle,
        error: f64,
    ) -> Result<Self, DynamicsError> {
        let SolvedCycle { cycle, variational, .. } = solved;
        let (monodromy, conserved) =
            (|history: &[f64]| variational.monodromy(history), variational.constraints.len());
        let (mut flow, mut trivial, mut multiplier_defect) = (None, None, 0.0);
        if !problem.is_forced() {
            let flow =
                flow.insert(variational.history_of(&cycle.profile.derivative(), &problem.scales));
            let length = dot(flow, flow).sqrt();
            flow.iter_mut().for_each(|x| *x /= length);
            let image = monodromy(flow);
            trivial = Some(dot(flow, &image));
            multiplier_defect =
                flow.iter().zip(&image).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt();
        }
        let size = variational.history_length();
        let periods = size as f64 / cycle.profile.values.len() as f64;
        let floor = match problem.model.structure().has_quadrature_nodes() {
            true => KERNEL_TAIL_ERROR.powf(1.0 / periods).clamp(MIN_MULTIPLIER, 0.8),
            false => MIN_MULTIPLIER,
        };
        let (count, tolerance, slack) = match problem.demand {
            Demand::Spectrum => (WANTED_MULTIPLIERS, 1e-8, 0.0),
            Demand::Leading => (1, 1e-6, 0.0),
            Demand::Count => (1, 1e-6, 0.02),
        };
        let wanted = WantedEigenvalues { count: count + conserved, floor, tolerance, slack };
        let nontrivial = match multiplier_defect > MAX_MULTIPLIER_ERROR {
            true => Some(Vec::new()),
            false => {
                leading_eigenvalues(problem.work.metered(monodromy), size, flow.as_deref(), wanted)
            }
        };
        let mut nontrivial = nontrivial
            .ok_or(DynamicsError::NotConverged("the iteration for Floquet multipliers"))?;
        let unit_error = conservation::remove_unit_multipliers(&mut nontrivial, conserved);
        if unit_error > MAX_MULTIPLIER_ERROR {
            nontrivial.clear();
        }
        let extremes: Vec<_> =
            (0..cycle.profile.states).map(|state| cycle.profile.extremes(state)).collect();
        Ok(Self {
            cycle: cycle.clone(),
            ranges: extremes.iter().map(|[least, greatest]| (least.1, greatest.1)).collect(),
            phase_origin: if problem.is_forced() { 0.0 } else { extremes[0][1].0 },
            nontrivial,
            trivial,
            multiplier_defect: multiplier_defect.max(unit_error),
            error,
            logarithms: problem.logarithms.clone(),
        })
    }

    /// Solves from `guess` on ever finer meshes, until two solutions agree or the mesh has
    /// `MAX_PIECES` pieces. The difference of the last two is taken as the error.
    fn refined(problem: &OrbitProblem, guess: &Cycle) -> Result<Self, DynamicsError> {
        let failed = || DynamicsError::NotConverged("Newton's method for the periodic orbit");
        let coarse = problem.fitted_to(guess).solve(guess, None).map(|solved| solved.cycle);
        problem.refuse_jumps(coarse.as_ref().unwrap_or(guess))?;
        let mut coarse = coarse.ok_or_else(failed)?;
        loop {
            let pieces = coarse.profile.pieces();
            let guess = coarse.on(&problem.mesh_for(&coarse, TOLERANCE, pieces * 3 / 2));
            let problem = &*problem.fitted_to(&guess);
            let fine = problem.solve(&guess, None).ok_or_else(failed)?;
            let changes = fine
                .cycle
                .profile
                .values
                .iter()
                .zip(&guess.profile.values)
                .zip(problem.scales.iter().cycle());
            let error = changes
                .map(|((a, b), scale)| (a - b).abs() / scale)
                .fold((fine.cycle.period / coarse.period - 1.0).abs(), f64::max);
            if error < 10.0 * TOLERANCE || pieces >= MAX_PIECES {
                let orbit = Self::new(problem, &fine, error)?;
                return match problem.is_forced() {
                    true => orbit
                        .with_converged_multipliers(problem, forced::MULTIPLIER_TOLERANCE)
                        .ok_or_else(failed),
                    false => Ok(orbit),
                };
            }
            coarse = fine.cycle;
        }
    }

    /// Returns the period.
    pub fn period(&self) -> f64 {
        self.cycle.period
    }

    /// Returns the state at any time `t`. Unless the orbit is [forced](Self::is_forced), time 0 is
    /// where the first state is greatest.
    pub fn at(&self, t: f64) -> Vec<f64> {
        self.without_logarithms(
            self.cycle.profile.at((self.phase_origin + t / self.cycle.period).rem_euclid(1.0)),
        )
    }

    /// Converts a value of the profile to the model's states, by undoing any logarithms.
    fn without_logarithms(&self, mut state: Vec<f64>) -> Vec<f64> {
        let marked = state.iter_mut().zip(&self.logarithms).filter(|pair| *pair.1);
        marked.for_each(|(u, _)| *u = u.exp());
        state
    }

    /// Returns the minimum of each state over the orbit.
    pub fn min(&self) -> Vec<f64> {
        self.without_logarithms(self.ranges.iter().map(|range| range.0).collect())
    }

    /// Returns the maximum of each state over the orbit.
    pub fn max(&self) -> Vec<f64> {
        self.without_logarithms(self.ranges.iter().map(|range| range.1).collect())
    }

    /// Returns the leading Floquet multipliers by decreasing modulus, including any trivial one but
    /// not the unit multipliers of conserved quantities.
    ///
    /// The list has every multiplier of modulus above 0.9 and, if the model has a delay, none below
    /// 1e-6. That lower limit rises, up to 0.8, if a distributed delay reaches back over several
    /// periods. The list is empty unless the orbit [has multipliers](Self::has_multipliers).
    pub fn multipliers(&self) -> Vec<Complex64> {
        let mut all = self.nontrivial.clone();
        if let Some(trivial) = self.trivial.filter(|_| self.has_multipliers()) {
            all.insert(all.partition_point(|other| other.norm() > trivial.abs()), trivial.into());
        }
        all
    }

    /// Returns whether the multipliers are known, which requires an error of at most 1e-3.
    ///
    /// Multipliers lose their accuracy close to a saddle, or on a very unstable orbit. Such an
    /// orbit lists none, and counts as neither stable nor unstable.
    pub fn has_multipliers(&self) -> bool {
        self.multiplier_defect <= MAX_MULTIPLIER_ERROR
    }

    /// Returns the [multipliers](Self::multipliers) without the trivial one.
    pub fn nontrivial_multipliers(&self) -> &[Complex64] {
        &self.nontrivial
    }

    /// Returns an estimate of the error of the multipliers, which is at least 1e-9.
    ///
    /// The estimate is the residual of the orbit's derivative as an eigenfunction of the monodromy
    /// operator. For a single orbit with a declared period it is the change of the multipliers
    /// between two meshes. Along a branch of such orbits that change only sets the mesh, and does
    /// not enter the estimate.
    pub fn multiplier_error(&self) -> f64 {
        self.multiplier_defect.max(1e-9)
    }

    /// Returns the number of multipliers that lie outside the unit circle by more than their error.
    pub fn unstable_multipliers(&self) -> usize {
        self.nontrivial.iter().filter(|other| other.norm() > 1.0 + self.multiplier_error()).count()
    }

    /// Returns whether the multipliers are known, and all nontrivial ones lie inside the unit
    /// circle by more than their error.
    pub fn is_stable(&self) -> bool {
        self.has_multipliers()
            && self.nontrivial.iter().all(|other| other.norm() < 1.0 - self.multiplier_error())
    }

    /// Returns an estimate of the discretisation error, relative to the scale of each state.
    ///
    /// For a single orbit it is the change of the states and the period between two meshes. For an
    /// orbit on a branch it is estimated from the jumps of the highest derivative between pieces.
    pub fn error(&self) -> f64 {
        self.error
    }

    /// Returns the number of mesh intervals. On each, the orbit is a polynomial of degree 6.
    pub fn mesh_pieces(&self) -> usize {
        self.cycle.profile.pieces()
    }

    /// Recomputes this orbit of `model` on a uniform mesh of `pieces` intervals, to measure cost
    /// and convergence. The orbit must not have been collocated in logarithms.
    #[doc(hidden)]
    pub fn on_uniform_mesh(&self, model: &Model, pieces: usize) -> Result<Self, DynamicsError> {
        let (guess, scales) = (
            self.cycle.on(&profile::uniform_mesh(pieces)),
            from_simulation::scales_of(&self.ranges),
        );
        let problem = OrbitProblem::new(model.clone(), scales);
        let solved = problem
            .solve(&guess, None)
            .ok_or(DynamicsError::NotConverged("Newton's method for the periodic orbit"))?;
        Self::new(&problem, &solved, solved.cycle.profile.error(&problem.scales))
    }
}
