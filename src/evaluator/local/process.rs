//! An attempt that is one process.

use std::process::Stdio;
use std::time::Duration;

use nix::sys::signal::Signal;

use super::launcher::Launcher;
use crate::error::Result;
use crate::evaluator::output::{Ending, Output};
use crate::evaluator::{Failure, Job, Reading, Requests, Setup};

pub async fn attempt(
    launcher: &Launcher,
    setup: &Setup,
    job: &Job,
    requests: &Requests,
) -> Result<Option<Reading>> {
    let mut output = Output::begin(setup, job)?;
    let mut child = launcher.launch(setup, job, Stdio::null())?;
    let sink = &mut |stream, bytes: &[u8]| output.stream(stream).push(bytes);
    let grace = setup.spec.grace;

    let ending = tokio::select! {
        biased;
        status = child.exit(sink) => {
            child.finish(grace, sink).await;
            Some(if status.success() { Ending::Succeeded } else { Ending::Failed(Failure::exit(status)) })
        }
        signal = requests.end() => {
            // A script that handles the signal may print a partial result and exit 0, so only one
            // that the signal cannot have touched is believed.
            let untouched = child.has_exited() || child.ignores(signal);
            child.terminate(signal, grace, sink).await;
            child.finish(grace, sink).await;
            (untouched && child.status().is_some_and(|status| status.success())).then_some(Ending::Succeeded)
        }
        limit = expiry(setup.spec.timeout) => {
            child.terminate(Signal::SIGTERM, grace, sink).await;
            Some(Ending::Failed(Failure::timeout(limit)))
        }
    };
    launcher.unpiped().for_each(|stream| output.stream(stream).absorb());
    Ok(output.close(ending, child.usage()))
}

/// Resolves to the time limit once it has passed, and never if there is none.
pub async fn expiry(limit: Option<Duration>) -> Duration {
    let Some(limit) = limit else { return std::future::pending().await };
    tokio::time::sleep(limit).await;
    limit
}
