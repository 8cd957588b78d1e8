//! An attempt that is one process.

use std::process::Stdio;
use std::time::Duration;

use nix::sys::signal::Signal;

use super::clock::expiry;
use super::launcher::{Launcher, launch_error};
use crate::error::Result;
use crate::evaluator::meter::wrapper;
use crate::evaluator::output::{Ending, Output};
use crate::evaluator::steps::Follower;
use crate::evaluator::{Job, Link, Reading, Setup};

/// How often a file that holds steps is looked at.
const FILE_POLL: Duration = Duration::from_millis(100);

pub async fn attempt(
    launcher: &Launcher,
    setup: &Setup,
    job: &Job,
    link: &Link,
) -> Result<Option<Reading>> {
    let mut output = Output::begin(setup, job)?;
    let mut child = launcher.launch(setup, job, Stdio::null())?;
    let follower = Follower::new(setup, job, link, launcher.piped());
    let sink = &mut |stream, bytes: &[u8]| {
        output.stream(stream).push(bytes);
        follower.push(stream, bytes);
    };
    let (grace, leader) = (setup.spec.grace, child.leader());

    // `Err` holds the ending of an evaluator that did not exit by itself.
    let exited = tokio::select! {
        biased;
        reason = follower.cut(|_| FILE_POLL) => {
            child.terminate(Signal::SIGTERM, grace, sink).await;
            Err(Some(Ending::Cut(reason)))
        }
        exit = child.wait(sink) => Ok(exit),
        signal = link.requests.end() => {
            // A script that handles the signal may print a partial result and exit 0, so only one
            // that the signal cannot have touched is believed.
            let untouched = child.has_exited() || child.ignores(signal);
            child.terminate(signal, grace, sink).await;
            child.finish(grace, sink).await;
            let succeeded = child.exit().is_some_and(|exit| exit.failure(setup).is_none());
            Err((untouched && succeeded).then_some(Ending::Succeeded))
        }
        timeout = expiry(setup, job, leader, async {}) => if child.has_exited() {
            Ok(child.wait(sink).await)
        } else {
            child.terminate(Signal::SIGTERM, grace, sink).await;
            Err(Some(Ending::Failed(timeout)))
        },
    };
    let ending = match exited {
        Ok(exit) => {
            child.finish(grace, sink).await;
            if let Some(cause) =
                setup.usage_record(job).and_then(|it| wrapper::read_launch_error(&it))
            {
                return Err(launch_error(setup, job, &cause));
            }
            Some(exit.failure(setup).map_or(Ending::Succeeded, Ending::Failed))
        }
        Err(ending) => ending,
    };
    let ending = follower.conclude(ending).await;
    launcher.unpiped().for_each(|stream| output.stream(stream).absorb());
    Ok(output.close(ending, child.exit().map(|exit| exit.usage).unwrap_or_default()))
}
