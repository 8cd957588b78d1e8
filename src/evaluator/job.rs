//! A trial, with all that its evaluation needs to know of the run.

use std::path::PathBuf;
use std::time::Duration;

use crate::optimizer::RawTrial;
use crate::search::Search;
use crate::space::Point;
use crate::spec::Problem;
use crate::store::RunFolder;

/// One evaluation to make.
#[derive(Clone)]
pub struct Job {
    pub id: u64,
    pub seed: u32,
    pub slot: usize,
    pub point: Point,
    /// Its own folder, as an absolute path.
    pub dir: PathBuf,
    /// The id of the point's first evaluation.
    pub point_id: u64,
    /// The folder that it shares with the point's other evaluations, if the problem has those.
    pub point_dir: Option<PathBuf>,
    pub instance: Option<Instance>,
    /// Over instances: the time, of the kind that is minimized, at which `timeout_factor` ends it.
    pub cap: Option<Duration>,
}

/// What a job runs on, in a problem with instances.
#[derive(Clone)]
pub struct Instance {
    /// As the log has it.
    pub name: String,
    /// Among the training instances or among the test ones, from 0.
    pub index: u32,
    /// Whether the name is a path from the problem file's folder.
    pub is_file: bool,
}

impl Job {
    /// The pool gives it its slot.
    pub fn new(trial: &RawTrial, search: &Search, folder: &RunFolder) -> Self {
        let point_id = search.optimizer().first_id_of(&trial.point).unwrap_or(trial.id);
        Self::of(trial, search.seed_of(trial.id), point_id, search.problem(), folder)
    }

    /// For a trial that no search is at hand for.
    pub fn of(
        trial: &RawTrial,
        seed: u32,
        point_id: u64,
        problem: &Problem,
        folder: &RunFolder,
    ) -> Self {
        let instance = || {
            Some(Instance {
                name: problem.instance_of(trial)?.to_owned(),
                index: trial.block.instance?,
                is_file: problem.instances.as_ref()?.are_files(trial.phase),
            })
        };
        // The key may have been removed since the trial was handed out.
        let is_capped = problem.evaluator.as_ref().is_some_and(|it| it.timeout_factor.is_some());
        let in_milliseconds = |seconds: f64| Duration::from_millis((seconds * 1e3).ceil() as u64);
        Self {
            id: trial.id,
            seed,
            slot: 0,
            point: trial.point.clone(),
            dir: folder.evaluation(trial.id),
            point_id,
            point_dir: problem
                .has_point_folders()
                .then(|| folder.point(problem.point_key(&trial.point))),
            instance: instance(),
            cap: trial.cap.filter(|_| is_capped).map(in_milliseconds),
        }
    }
}
