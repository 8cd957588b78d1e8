//! A second prosrs that does nothing but run one command, and record what it used.
//!
//! The driver cannot do this itself. It is not on a cluster's node, it may be suspended when the
//! command ends, and a process inherits the peak memory of the one that starts it.

use std::ffi::OsString;
use std::io::{self, ErrorKind};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use nix::errno::Errno;
use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::signal::{SigSet, Signal};
use nix::sys::time::{TimeVal, TimeValLike};
use nix::unistd::Pid;
use rustix::process::{WaitOptions, wait};

use super::sampler::Sampler;
use super::{Allowance, Usage, Wanted, figures};
use crate::evaluator::procfs;

/// The first argument. The others are the record's path, what is wanted, and the command.
const VERB: &str = "__measure";
/// What is wanted is `time`, followed by any of these.
const CPU_TIME: &str = "+cpu";
const MEMORY: &str = "+memory";
/// Names a file for the command's process id, so that a signal can be sent to it and not the wrapper.
pub const PID_FILE: &str = "PROSRS_PID_FILE";
/// Holds seconds of CPU time. Once the command has used them, a file appears that is named like
/// that of its process id, with `.spent` added. A job's script cannot count them by itself.
pub const CPU_CAP: &str = "PROSRS_CPU_CAP";
/// The unit in which the system gives peak memory.
const MEMORY_UNIT: u64 = if cfg!(target_os = "macos") { 1 } else { 1024 };

/// Where the wrapper leaves its record, in an evaluation's folder.
pub fn record(dir: &Path) -> PathBuf {
    dir.join(".usage")
}

/// The words to put before a command. `prosrs` is the path of this program.
pub fn words(prosrs: &Path, dir: &Path, wanted: Wanted) -> [String; 4] {
    let text = |path: &Path| path.to_string_lossy().into_owned();
    let cpu_time = if wanted.cpu_time { CPU_TIME } else { "" };
    let memory = if wanted.memory { MEMORY } else { "" };
    [text(prosrs), VERB.to_owned(), text(&record(dir)), format!("time{cpu_time}{memory}")]
}

pub fn read_record(path: &Path) -> Option<Usage> {
    serde_json::from_slice(&fs::read(path).ok()?).ok()
}

/// Why the command did not start, if that is what the record holds.
pub fn read_launch_error(path: &Path) -> Option<io::Error> {
    serde_json::from_slice(&fs::read(path).ok()?).ok().map(io::Error::from_raw_os_error)
}

/// If this process was started as a wrapper, does that job and returns the command's exit status.
pub fn run_if_asked() -> Option<ExitCode> {
    let arguments: Vec<OsString> = env::args_os().skip(1).collect();
    let [verb, record, wanted, program, arguments @ ..] = &arguments[..] else { return None };
    (verb == VERB).then(|| {
        let mut command = Command::new(program);
        command.args(arguments).env_remove(PID_FILE).env_remove(CPU_CAP);
        // The statuses of failures are those that a shell gives.
        let fail = |what: &str, path: &OsString, cause: io::Error, status: u8| {
            eprintln!("prosrs cannot {what} {}: {cause}", path.display());
            status
        };
        let wanted = wanted.to_string_lossy();
        let wanted =
            Wanted { cpu_time: wanted.contains(CPU_TIME), memory: wanted.contains(MEMORY) };
        ExitCode::from(match measure(command, wanted) {
            Ok((status, usage)) => fs::write(record, serde_json::json!(usage).to_string())
                .map_or_else(|cause| fail("write", record, cause, 1), |()| status),
            Err(cause) => {
                // Without the record this is only an ordinary failure.
                let _ = fs::write(record, serde_json::json!(cause.raw_os_error()).to_string());
                let status = if cause.kind() == ErrorKind::NotFound { 127 } else { 126 };
                fail("start", program, cause, status)
            }
        })
    })
}

fn measure(mut command: Command, wanted: Wanted) -> io::Result<(u8, Usage)> {
    // Descendants that lose their parent then become this process's children, and are counted.
    #[cfg(target_os = "linux")]
    let _ = nix::sys::prctl::set_child_subreaper(true);
    // SAFETY: the hook does nothing. Having one makes the command start by a true fork, which
    // leaves the wrapper's few megabytes out of its peak.
    unsafe { command.pre_exec(|| Ok(())) };
    // What this process waited for before it became the wrapper, as the shell of a job.
    let (earlier_cpu_time, _) = collected()?;

    let began = Instant::now();
    let child = command.spawn()?.id();
    outlive_signals()?;
    if let Some(path) = env::var_os(PID_FILE) {
        // Without it only the passing on of signals is lost.
        let _ = fs::write(&path, child.to_string());
        announce_cpu_cap(Path::new(&path).with_added_extension("spent"));
    }
    let sampler = Sampler::start(wanted, || procfs::descendants(Pid::this()));
    let note_collected = |ended: rustix::process::Pid| {
        sampler.samples().ledger.note_collected(Pid::from_raw(ended.as_raw_pid()));
    };
    let status = wait_for(child, note_collected)?;
    let wall_time = began.elapsed();

    while let Ok(Some((ended, _))) = wait(WaitOptions::NOHANG) {
        note_collected(ended);
    }
    let (cpu_time, largest) = collected()?;
    let living = procfs::descendants(Pid::this());
    let ledger = sampler.closing_ledger(&living);
    let living_cpu_time: Duration = living.iter().copied().filter_map(figures::cpu_time).sum();
    let cpu_time = ledger.complete(earlier_cpu_time, cpu_time + living_cpu_time);
    let largest = living.into_iter().filter_map(figures::peak_memory).fold(largest, u64::max);
    let usage = Usage {
        wall_time: Some(wall_time),
        cpu_time: Some(cpu_time.total),
        is_cpu_time_rough: cpu_time.is_rough,
        peak_memory: wanted.memory.then(|| sampler.samples().peak_memory.max(largest)),
    };
    Ok((status, usage))
}

fn announce_cpu_cap(file: PathBuf) {
    let seconds = env::var(CPU_CAP).ok().and_then(|seconds| seconds.parse().ok());
    let Some(cap) = seconds.and_then(|it| Duration::try_from_secs_f64(it).ok()) else { return };
    let allowance = Allowance::under_wrapper(Pid::this(), cap);
    thread::spawn(move || {
        while let Some(pause) = allowance.lasts_for() {
            thread::sleep(pause);
        }
        // Without it the command only runs on to its `timeout`.
        let _ = fs::write(file, "");
    });
}

/// Signals go to the whole process group, and it is for the command to decide what they mean. Those
/// that stop a process still work, since that is how the driver learns of a wish for the terminal.
fn outlive_signals() -> Result<(), Errno> {
    let mut signals = SigSet::all();
    for stop in [Signal::SIGTSTP, Signal::SIGTTIN, Signal::SIGTTOU] {
        signals.remove(stop);
    }
    signals.thread_block()
}

/// Collects children until this one has ended, and gives its status as a shell would.
fn wait_for(child: u32, note_collected: impl Fn(rustix::process::Pid)) -> io::Result<u8> {
    loop {
        let waited = rustix::io::retry_on_intr(|| wait(WaitOptions::empty()))?;
        let Some((ended, status)) = waited else { continue };
        if ended.as_raw_pid() as u32 == child {
            let by_signal = status.terminating_signal().map(|signal| 128 + signal);
            return Ok(status.exit_status().or(by_signal).unwrap_or(255) as u8);
        }
        note_collected(ended);
    }
}

/// The CPU time of all descendants that have been waited for, and the peak memory of the largest.
fn collected() -> Result<(Duration, u64), Errno> {
    let usage = getrusage(UsageWho::RUSAGE_CHILDREN)?;
    let time = |time: TimeVal| Duration::from_micros(time.num_microseconds() as u64);
    Ok((time(usage.user_time()) + time(usage.system_time()), usage.max_rss() as u64 * MEMORY_UNIT))
}
