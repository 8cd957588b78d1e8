//! Starts a run, or takes one up again.
//!
//! A new run writes its manifest first, and everything after that is done by the same code that
//! resumes. A kill during start-up therefore leaves either no run or one that resumes.

use tracing::{info, warn};

use super::{Run, Search, changes, recover};
use crate::error::{Error, Result};
use crate::optimizer::Outcome;
use crate::spec::{Problem, RunTable};
use crate::store::warm_start::{self, WarmStart};
use crate::store::{Checkpoint, Lock, Log, Manifest, Record, Row, RunFolder, Tenure};
use crate::template::shell::quote_path;

/// What to do when the folder already holds a run.
#[derive(Clone, Copy, PartialEq)]
pub enum Existing {
    Refuse,
    Resume,
}

impl Run {
    pub fn start(
        mut problem: Problem,
        folder: RunFolder,
        flags: &RunTable,
        existing: Existing,
        tenure: Tenure,
    ) -> Result<Self> {
        if folder.holds_run() {
            return match existing {
                Existing::Resume => Self::resume(folder, Some(problem), flags, tenure),
                Existing::Refuse => Err(Error::input(format!(
                    "{} already holds a run",
                    folder.path().display()
                ))
                .remedy(format!(
                    "continue it with `prosrs resume {}` or --resume, or start another with --out",
                    quote_path(folder.path())
                ))),
            };
        }
        if folder.problem().exists() {
            return Err(Error::input(format!(
                "a run there would overwrite {}",
                folder.problem().display()
            ))
            .remedy("choose an empty folder with --out"));
        }
        let asked = flags.or(&problem.run);
        let warm_start = warm_start(&problem, &asked)?;

        folder.create()?;
        let lock = Lock::acquire(&folder, tenure)?;
        if folder.holds_run() {
            // Another process started it while this one waited for the lock.
            drop(lock);
            return Self::start(problem, folder, flags, existing, tenure);
        }
        let mut manifest = Manifest::new(&problem);
        manifest.overrides = asked.settled_defaults().or(flags);
        manifest.try_first = warm_start.try_first.iter().cloned().collect();
        manifest.set_problem(&problem, &folder)?;
        manifest.write(&folder)?;
        problem.run = manifest.overrides.or(&problem.run);
        Self::initialize(problem, folder, manifest, lock, warm_start)
    }

    /// Applies `config`, or else the problem file where the run last saw it.
    pub fn resume(
        folder: RunFolder,
        config: Option<Problem>,
        flags: &RunTable,
        tenure: Tenure,
    ) -> Result<Self> {
        Self::reopen(folder, tenure, |folder, manifest, stored| {
            let current = match (config, manifest.source(folder)) {
                (Some(problem), _) => problem,
                (None, Some(source)) => Problem::load(&source)?,
                (None, None) if stored.path == folder.problem() => {
                    return Err(Error::input("the run's problem file cannot be found")
                        .remedy("say where the problem file is, with --config"));
                }
                (None, None) => {
                    warn!(
                        "{} is gone, so the run's copy of it is used; give its new place with --config",
                        stored.path.display()
                    );
                    manifest.overrides =
                        changes::overrides(&manifest.overrides, &stored, &stored, flags);
                    return Ok(stored);
                }
            };
            if current.path != folder.problem() && manifest.has_edited_copy(folder) {
                warn!(
                    "{} is only a record, so its edits have no effect: edit {}",
                    folder.problem().display(),
                    current.path.display()
                );
            }
            let current = changes::accept(&stored, current, folder)?;
            manifest.overrides = changes::overrides(&manifest.overrides, &stored, &current, flags);
            manifest.set_problem(&current, folder)?;
            Ok(current)
        })
    }

    /// Opens a run as it stands, whatever has become of its problem file.
    pub fn open(folder: RunFolder, tenure: Tenure) -> Result<Self> {
        Self::reopen(folder, tenure, |_, _, stored| Ok(stored))
    }

    fn reopen(
        folder: RunFolder,
        tenure: Tenure,
        update: impl FnOnce(&RunFolder, &mut Manifest, Problem) -> Result<Problem>,
    ) -> Result<Self> {
        let lock = Lock::acquire(&folder, tenure)?;
        let checkpoint = Checkpoint::read(&folder)?;
        let found = Manifest::read(&folder)?;
        if found.is_none() {
            warn!(
                "{} is missing or damaged, so the run's flags are forgotten",
                folder.manifest().display()
            );
        }
        let stored = recover::stored_problem(&folder, found.as_ref())?;
        let mut manifest = found.unwrap_or_else(|| Manifest::guess(&stored, &folder));
        let as_found = manifest.clone();
        let mut problem = update(&folder, &mut manifest, stored)?;
        problem.run = manifest.overrides.or(&problem.run);

        if !folder.log().exists() && !folder.checkpoint().exists() {
            let warm_start = warm_start(&problem, &problem.run)?;
            manifest.write(&folder)?;
            return Self::initialize(problem, folder, manifest, lock, warm_start);
        }
        // Nothing is written until everything has been read and accepted.
        let record = Record::read(&folder.log(), &problem)?;
        let mut search = recover::search(problem, &manifest, checkpoint, &record.rows);
        let log = Log::open(folder.log(), record)?;
        if manifest != as_found {
            // An edit such as `noisy = true` may call for more evaluations.
            search.exhausted = false;
            manifest.write(&folder)?;
        }
        let run = Self { search, folder, manifest, log, _lock: lock };
        // Trials that a rebuild made pending again must be on record before they start.
        run.save().map(|()| run)
    }

    fn initialize(
        problem: Problem,
        folder: RunFolder,
        manifest: Manifest,
        lock: Lock,
        warm_start: WarmStart,
    ) -> Result<Self> {
        manifest.write_copy(&folder)?;
        let Search { problem, mut optimizer, .. } = Search::fresh(problem);
        let imported = warm_start.results.into_iter().map(|earlier| {
            let trial = optimizer.import(
                earlier.point,
                earlier.status.objective().map_or(Outcome::Failed, Outcome::Value),
            );
            Row { metrics: earlier.metrics, ..Row::untimed(trial, earlier.status, None) }
        });
        let log = Log::open(folder.log(), Record::new(&problem, imported.collect()))?;
        manifest.try_first.iter().for_each(|point| optimizer.try_first(point.clone()));
        info!(
            "started a run in {} with seed {}",
            folder.path().display(),
            problem.run.seed.unwrap_or_default()
        );
        let run =
            Self { search: Search::new(problem, optimizer), folder, manifest, log, _lock: lock };
        run.save().map(|()| run)
    }
}

pub fn warm_start(problem: &Problem, settings: &RunTable) -> Result<WarmStart> {
    let read = |path| warm_start::read(&problem.folder().join(path), problem);
    Ok(settings.warm_start.as_ref().map(read).transpose()?.unwrap_or_default())
}
