//! What the commands say about the jobs that a run has with Slurm.

use super::terminal::{self, columns};
use crate::error::{Error, Result};
use crate::evaluator::{JobReport, JobState, SubmittedJob};
use crate::run::{RunState, Snapshot};
use crate::search::Search;
use crate::store::RunFolder;
use crate::template::shell::quote_path;
use crate::text::duration;
use crate::text::phrase::count;

/// Their evaluations would run a second time here.
pub fn refuse_local_rerun(search: &Search, folder: &RunFolder) -> Result<()> {
    let problem = search.problem();
    let out = SubmittedJob::all(search, folder)?.len();
    if out == 0 || problem.slurm.is_some() {
        return Ok(());
    }
    Err(Error::input(format!(
        "the [slurm] table is gone, but the run has {} with Slurm",
        count(out, "job")
    ))
    .in_file(&problem.path)
    .remedy(format!("put the table back, or first run `{}`", cancel_command(folder))))
}

pub fn announce_those_left(search: &Search, folder: &RunFolder) -> Result<()> {
    if let out @ 1.. = SubmittedJob::all(search, folder)?.len() {
        let cancel = cancel_command(folder);
        terminal::announce(&format!(
            "{} left with Slurm, to be collected later. To cancel: {cancel}",
            count(out, "job")
        ));
    }
    Ok(())
}

/// A paragraph for `status`, with at most `most` jobs listed.
pub fn paragraph(snapshot: &Snapshot, jobs: &[JobReport], most: usize) -> Option<String> {
    if jobs.is_empty() {
        return None;
    }
    let counts = JobState::ALL.map(|state| {
        format!("{} {}", jobs.iter().filter(|job| job.state == state).count(), state.name())
    });
    let row = |job: &JobReport| {
        let cells = [
            format!("evaluation {}", job.id),
            format!("job {}", job.job_id.as_deref().unwrap_or("?")),
            job.state.name().to_owned(),
        ];
        cells
            .into_iter()
            .chain(job.seconds.map(duration::display))
            .chain(job.reason.clone())
            .collect()
    };
    let rows: Vec<_> = jobs.iter().take(most).map(row).collect();
    let mut text = format!("Slurm jobs ({}):\n{}", counts.join(", "), columns("  ", &rows));
    if jobs.len() > most {
        text += "\n  … (--json lists all)";
    }
    if !matches!(snapshot.state, RunState::Live(_)) {
        text += &format!(
            "\nThey go on without prosrs, and `prosrs resume` collects them. To cancel: {}",
            cancel_command(&snapshot.folder)
        );
    }
    Some(text)
}

fn cancel_command(folder: &RunFolder) -> String {
    format!("prosrs cancel {}", quote_path(folder.path()))
}
