//! The independent tasks of a fit, which run in parallel here or as jobs for other processes.

use super::problem::Problem;
use super::profile::{Profile, ProfileEnd};
use super::starts::{End, Start};
use crate::error::{AnalysisError, Result};
use crate::jobs::{Message, Reader};
use crate::observer::Observer;
use ndarray::Array1;
use rayon::prelude::*;

/// A start or a profile.
pub(super) trait Task: Sized + Sync {
    /// The number that marks the jobs of this kind.
    const KIND: usize;
    /// The description of the stage in which such tasks are done.
    const STAGE: &str;
    type Outcome: Send;

    fn run(&self, problem: &Problem) -> Self::Outcome;
    /// Returns the numbers of the job for this task.
    fn numbers(&self) -> Vec<f64>;
    /// Reads a task with this number of `unknowns` from a job.
    fn read(job: &mut Reader<'_>, unknowns: usize) -> Result<Self>;
    /// Returns the reply that holds `outcome`.
    fn reply(outcome: Self::Outcome) -> Message;
    /// Reads the outcome from a reply.
    fn read_reply(reply: &mut Reader<'_>, unknowns: usize) -> Result<Self::Outcome>;
}

/// Does `tasks`, by the workers of `observer` if it has any.
pub(super) fn run_all<T: Task>(
    tasks: &[T],
    problem: &Problem,
    observer: &dyn Observer,
) -> Result<Vec<T::Outcome>> {
    observer.counted_stage(T::STAGE, tasks.len());
    let Some(workers) = observer.workers() else {
        let counted = |task: &T| {
            let outcome = task.run(problem);
            observer.advance(1);
            outcome
        };
        return Ok(tasks.par_iter().with_max_len(1).map(counted).collect());
    };
    let job = |task: &T| {
        Message::of([problem.max_work as f64, T::KIND as f64].into_iter().chain(task.numbers()))
    };
    let replies = workers.run(tasks.iter().map(job).collect())?;
    replies.iter().map(|reply| T::read_reply(&mut reply.reader(), problem.unknowns.len())).collect()
}

/// Does a job that [`run_all`] sent for `problem`.
pub(super) fn run_job(mut problem: Problem, job: &Message) -> Result<Message> {
    fn run<T: Task>(problem: &Problem, job: &mut Reader<'_>) -> Result<Message> {
        Ok(T::reply(T::read(job, problem.unknowns.len())?.run(problem)))
    }
    let mut job = job.reader();
    problem.max_work = job.number()? as u64;
    match job.count()? {
        Start::KIND => run::<Start>(&problem, &mut job),
        _ => run::<Profile>(&problem, &mut job),
    }
}

fn read_point(message: &mut Reader<'_>, unknowns: usize) -> Result<Array1<f64>> {
    Ok(message.slice(unknowns)?.iter().copied().collect())
}

impl End {
    /// Returns the reply that starts with `mark` and holds this end.
    fn reply(self, mark: f64) -> Message {
        Message::of([mark, self.sum].into_iter().chain(self.point))
    }

    fn read(reply: &mut Reader<'_>, unknowns: usize) -> Result<Self> {
        Ok(Self { sum: reply.number()?, point: read_point(reply, unknowns)? })
    }
}

impl Task for Start {
    const KIND: usize = 0;
    const STAGE: &str = "fitting";
    type Outcome = Result<End>;

    fn run(&self, problem: &Problem) -> Result<End> {
        self.descend(problem)
    }

    fn numbers(&self) -> Vec<f64> {
        self.point.iter().copied().chain([f64::from(self.is_staged)]).collect()
    }

    fn read(job: &mut Reader<'_>, unknowns: usize) -> Result<Self> {
        Ok(Self { point: read_point(job, unknowns)?, is_staged: job.count()? > 0 })
    }

    fn reply(outcome: Result<End>) -> Message {
        match outcome {
            Ok(end) => end.reply(0.0),
            Err(error) => Message {
                numbers: vec![if error.is_bad_input() { 1.0 } else { 2.0 }],
                texts: vec![error.to_string()],
            },
        }
    }

    fn read_reply(reply: &mut Reader<'_>, unknowns: usize) -> Result<Result<End>> {
        Ok(match reply.count()? {
            0 => Ok(End::read(reply, unknowns)?),
            1 => Err(AnalysisError::Input(reply.text()?)),
            _ => Err(AnalysisError::NoAnswer(reply.text()?)),
        })
    }
}

impl Task for Profile {
    const KIND: usize = 1;
    const STAGE: &str = "profiling the likelihood";
    type Outcome = ProfileEnd;

    fn run(&self, problem: &Problem) -> ProfileEnd {
        if self.threshold.is_nan() { ProfileEnd::Unknown } else { self.follow(problem) }
    }

    fn numbers(&self) -> Vec<f64> {
        let settings = [self.unknown as f64, self.bound, self.threshold, self.linear_distance];
        settings.into_iter().chain(self.centre.iter().copied()).collect()
    }

    fn read(job: &mut Reader<'_>, unknowns: usize) -> Result<Self> {
        Ok(Self {
            unknown: job.count()?.min(unknowns - 1),
            bound: job.number()?,
            threshold: job.number()?,
            linear_distance: job.number()?,
            centre: read_point(job, unknowns)?,
        })
    }

    fn reply(outcome: ProfileEnd) -> Message {
        match outcome {
            ProfileEnd::At(u) => Message::of([0.0, u]),
            ProfileEnd::Bound => Message::of([1.0]),
            ProfileEnd::Better(end) => end.reply(2.0),
            ProfileEnd::Unknown => Message::of([3.0]),
        }
    }

    fn read_reply(reply: &mut Reader<'_>, unknowns: usize) -> Result<ProfileEnd> {
        Ok(match reply.count()? {
            0 => ProfileEnd::At(reply.number()?),
            1 => ProfileEnd::Bound,
            2 => ProfileEnd::Better(End::read(reply, unknowns)?),
            _ => ProfileEnd::Unknown,
        })
    }
}
