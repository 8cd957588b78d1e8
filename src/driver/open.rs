//! Starts a run, or takes one up again.
//!
//! A new run writes its manifest first, and everything after that is done by the same code that
//! resumes. A kill during start-up therefore leaves either no run or one that resumes.

use tracing::{info, warn};

use super::{Run, Search, changes, recover};
use crate::error::{Error, Result};
use crate::spec::{Problem, RunSettings, RunTable};
use crate::store::{Checkpoint, Lock, LockSpan, Log, Manifest, Record, Row, RunFolder};
use crate::template::shell::quote_path;
use crate::warm_start::{self, WarmStart};

/// What to do when the folder already holds a run.
#[derive(Clone, Copy, PartialEq)]
pub enum Existing {
    Refuse,
    Resume,
}

impl Run {
    pub fn start(
        problem: Problem,
        folder: RunFolder,
        flags: &RunTable,
        existing: Existing,
        span: LockSpan,
    ) -> Result<Self> {
        if folder.holds_run() {
            return match existing {
                Existing::Resume => Self::resume(folder, Some(problem), flags, span),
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
        let warm_start = warm_start(&problem, &problem.settings(flags))?;

        folder.create()?;
        let lock = Lock::acquire(&folder, span)?;
        if folder.holds_run() {
            // Another process started it while this one waited for the lock.
            drop(lock);
            return Self::start(problem, folder, flags, existing, span);
        }
        let mut manifest = Manifest::new(&problem);
        manifest.overrides = flags.or(&problem.run).settled_defaults().or(flags);
        manifest.try_first = warm_start.try_first.iter().cloned().collect();
        manifest.set_problem(&problem, &folder)?;
        manifest.write(&folder)?;
        Self::initialize(problem, folder, manifest, lock, warm_start)
    }

    /// Applies `config`, or else the problem file where the run last saw it.
    pub fn resume(
        folder: RunFolder,
        config: Option<Problem>,
        flags: &RunTable,
        span: LockSpan,
    ) -> Result<Self> {
        Self::reopen(folder, span, |folder, manifest, stored| {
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
    pub fn open(folder: RunFolder, span: LockSpan) -> Result<Self> {
        Self::reopen(folder, span, |_, _, stored| Ok(stored))
    }

    fn reopen(
        folder: RunFolder,
        span: LockSpan,
        update: impl FnOnce(&RunFolder, &mut Manifest, Problem) -> Result<Problem>,
    ) -> Result<Self> {
        let lock = Lock::acquire(&folder, span)?;
        let checkpoint = Checkpoint::read(&folder)?;
        let found = Manifest::read(&folder)?;
        if found.is_none() {
            warn!(
                "{} is missing or damaged, so the run's flags are forgotten",
                folder.manifest().display()
            );
        }
        let is_outdated = found.is_some() && !Manifest::is_current(&folder);
        let stored = recover::stored_problem(&folder, found.as_ref())?;
        let mut manifest = found.unwrap_or_else(|| Manifest::guess(&stored, &folder));
        let as_found = manifest.clone();
        let problem = update(&folder, &mut manifest, stored)?;

        if !folder.log().exists() && !folder.checkpoint().exists() {
            let warm_start = warm_start(&problem, &problem.settings(&manifest.overrides))?;
            manifest.write(&folder)?;
            return Self::initialize(problem, folder, manifest, lock, warm_start);
        }
        // Nothing is written until everything has been read and accepted.
        let record = Record::read(&folder.log(), &problem)?;
        let mut search = recover::search(problem, &manifest, checkpoint, &record.rows);
        // An edit such as `noisy = true` may call for more evaluations.
        search.exhausted &= manifest == as_found;
        if manifest != as_found || is_outdated {
            manifest.write(&folder)?;
        }
        let log = Log::open(folder.log(), record)?;
        let run = Self { search, folder, manifest, log, lock };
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
        let settings = problem.settings(&manifest.overrides);
        let Search { problem, settings, mut optimizer, .. } = Search::fresh(problem, settings);
        let imported = warm_start.results.into_iter().map(|earlier| {
            let trial = optimizer.import(earlier.point, earlier.measurement.clone());
            Row::untimed(trial, earlier.measurement, None)
        });
        let log = Log::open(folder.log(), Record::new(&problem, imported.collect()))?;
        manifest.try_first.iter().for_each(|point| optimizer.try_first(point.clone()));
        info!(
            "started a run in {} with seed {}",
            folder.path().display(),
            settings.seed.unwrap_or_default()
        );
        let run = Self {
            search: Search::new(problem, settings, optimizer),
            folder,
            manifest,
            log,
            lock,
        };
        run.save().map(|()| run)
    }
}

pub fn warm_start(problem: &Problem, settings: &RunSettings) -> Result<WarmStart> {
    warm_start::read(problem, settings)
}
