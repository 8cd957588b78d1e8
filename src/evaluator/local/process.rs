//! An attempt that is one process.

use std::process::Stdio;

use nix::sys::signal::Signal;

use super::clock::expiry;
use super::launcher::Launcher;
use crate::error::Result;
use crate::evaluator::output::{Ending, Output};
use crate::evaluator::{Job, Reading, Requests, Setup};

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

    // `Err` holds the ending of an evaluator that did not exit by itself.
    let exited = tokio::select! {
        biased;
        exit = child.wait(sink) => Ok(exit),
        signal = requests.end() => {
            // A script that handles the signal may print a partial result and exit 0, so only one
            // that the signal cannot have touched is believed.
            let untouched = child.has_exited() || child.ignores(signal);
            child.terminate(signal, grace, sink).await;
            child.finish(grace, sink).await;
            let succeeded = child.exit().is_some_and(|exit| exit.failure().is_none());
            Err((untouched && succeeded).then_some(Ending::Succeeded))
        }
        timeout = expiry(setup, job, async {}) => if child.has_exited() {
            Ok(child.wait(sink).await)
        } else {
            child.terminate(Signal::SIGTERM, grace, sink).await;
            Err(Some(Ending::Failed(timeout)))
        },
    };
    let ending = match exited {
        Ok(exit) => {
            child.finish(grace, sink).await;
            Some(exit.failure().map_or(Ending::Succeeded, Ending::Failed))
        }
        Err(ending) => ending,
    };
    launcher.unpiped().for_each(|stream| output.stream(stream).absorb());
    Ok(output.close(ending, child.exit().map(|exit| exit.usage).unwrap_or_default()))
}
