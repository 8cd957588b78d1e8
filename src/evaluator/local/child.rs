//! A running evaluator, with everything that it has started in its process group.

use std::io::{self, ErrorKind};
use std::os::fd::OwnedFd;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, ExitStatus};
use std::rc::Rc;
use std::time::Duration;

use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;
use tokio::net::unix::pipe;
use tokio::task::JoinHandle;
use tokio::time::{Instant, sleep, timeout};

use super::watchdog::Watchdog;
use crate::evaluator::Usage;
use crate::evaluator::output::CHUNK;
use crate::spec::Stream;

/// How long a background child may hold the pipes after the evaluator has exited.
const LINGER: Duration = Duration::from_millis(500);
const GROUP_POLL: Duration = Duration::from_millis(10);

/// Receives output as it is read.
pub trait Sink: FnMut(Stream, &[u8]) {}
impl<F: FnMut(Stream, &[u8])> Sink for F {}

/// Dropping it kills whatever is left of the group.
pub struct Child {
    /// `None` once the group is known to be empty, since its number may then be reused.
    group: Option<Pid>,
    /// A thread that only waits for the exit. Unlike tokio's own child it costs no descriptor, and
    /// it sees the moment of the exit however busy the runtime is.
    waiter: JoinHandle<(io::Result<ExitStatus>, Usage)>,
    status: Option<ExitStatus>,
    usage: Usage,
    pub stdin: Option<pipe::Sender>,
    /// By [`Stream`]; `None` at the end of the stream.
    pipes: [Option<pipe::Receiver>; 2],
    watchdog: Rc<Watchdog>,
    slot: usize,
}

impl Child {
    pub fn spawn(mut command: Command, watchdog: Rc<Watchdog>, slot: usize) -> io::Result<Self> {
        let spawned = Instant::now();
        let mut process = watchdog.spawn(&mut command, slot)?;
        let (stdin, stdout, stderr) =
            (process.stdin.take(), process.stdout.take(), process.stderr.take());
        let group = Some(Pid::from_raw(process.id() as i32));
        let waiter = tokio::task::spawn_blocking(move || {
            (process.wait(), Usage { wall_time: Some(spawned.elapsed()) })
        });
        let mut child = Self {
            group,
            waiter,
            status: None,
            usage: Usage::default(),
            stdin: None,
            pipes: [None, None],
            watchdog,
            slot,
        };
        let receiver = |end: Option<OwnedFd>| end.map(pipe::Receiver::from_owned_fd).transpose();
        child.pipes = [receiver(stdout.map(Into::into))?, receiver(stderr.map(Into::into))?];
        child.stdin = stdin.map(|end| pipe::Sender::from_owned_fd(end.into())).transpose()?;
        Ok(child)
    }

    /// The evaluator's exit status, once [`Self::pump`] has seen it exit.
    pub fn status(&self) -> Option<ExitStatus> {
        self.status
    }

    /// Empty until [`Self::pump`] has seen the exit.
    pub fn usage(&self) -> Usage {
        self.usage
    }

    pub fn has_exited(&self) -> bool {
        self.status.is_some() || self.waiter.is_finished()
    }

    /// Waits for one event: some output, the end of a stream, or the exit. Safe to cancel.
    pub async fn pump(&mut self, sink: &mut impl Sink) {
        // An evaluator that floods its pipe must not starve the timers.
        tokio::task::consume_budget().await;
        let [stdout, stderr] = &self.pipes;
        let stream = tokio::select! {
            Some(()) = readable(stdout) => Stream::Stdout,
            Some(()) = readable(stderr) => Stream::Stderr,
            waited = &mut self.waiter, if self.status.is_none() => {
                let unknown = ExitStatus::from_raw(255 << 8);
                let (status, usage) = waited.unwrap_or_else(|_| (Ok(unknown), Usage::default()));
                (self.status, self.usage) = (Some(status.unwrap_or(unknown)), usage);
                return;
            }
            else => std::future::pending().await,
        };
        self.read(stream, sink);
    }

    pub async fn exit(&mut self, sink: &mut impl Sink) -> ExitStatus {
        loop {
            match self.status {
                Some(status) => return status,
                None => self.pump(sink).await,
            }
        }
    }

    /// After the exit: reads the rest of the output, then ends any children left behind.
    pub async fn finish(&mut self, grace: Duration, sink: &mut impl Sink) {
        self.drain(sink).await;
        self.terminate(Signal::SIGTERM, grace.min(LINGER), sink).await;
    }

    /// Sends `signal` to the group, and KILL to whatever is left after `grace`.
    pub async fn terminate(&mut self, signal: Signal, grace: Duration, sink: &mut impl Sink) {
        let deadline = Instant::now() + grace;
        // A stopped process acts on a signal only once it is continued.
        if self.signal(Some(signal)) && self.signal(Some(Signal::SIGCONT)) {
            while self.signal(None) && Instant::now() < deadline {
                tokio::select! {
                    () = self.pump(sink) => {}
                    () = sleep(GROUP_POLL) => {}
                }
            }
            self.signal(Some(Signal::SIGKILL));
            self.group = None;
            self.drain(sink).await;
        }
    }

    /// Whether the evaluator has set `signal` to be ignored, so will run to its true end.
    #[cfg(target_os = "linux")]
    pub fn ignores(&self, signal: Signal) -> bool {
        let ignored = self.group.and_then(|leader| {
            let status = std::fs::read_to_string(format!("/proc/{leader}/status")).ok()?;
            u64::from_str_radix(
                status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?.trim(),
                16,
            )
            .ok()
        });
        ignored.is_some_and(|mask| mask >> (signal as i32 - 1) & 1 == 1)
    }

    #[cfg(not(target_os = "linux"))]
    pub fn ignores(&self, _: Signal) -> bool {
        false
    }

    /// Reads what the pipes hold now.
    pub fn read_waiting(&mut self, sink: &mut impl Sink) {
        // Enough for the largest pipe buffer, yet bounded against a writer that never stops.
        const MOST_CHUNKS: usize = 16;
        for stream in Stream::BOTH {
            (0..MOST_CHUNKS).all(|_| self.read(stream, sink));
        }
    }

    /// Waits for the exit and the end of both streams, but never past one fixed deadline.
    async fn drain(&mut self, sink: &mut impl Sink) {
        let to_the_end = async {
            while self.status.is_none() || self.pipes.iter().any(Option::is_some) {
                self.pump(sink).await;
            }
        };
        if timeout(LINGER, to_the_end).await.is_err() {
            self.read_waiting(sink);
        }
    }

    /// Returns whether there was anything to read.
    fn read(&mut self, stream: Stream, sink: &mut impl Sink) -> bool {
        let (pipe, mut chunk) = (&mut self.pipes[stream as usize], [0; CHUNK]);
        let Some(receiver) = pipe else { return false };
        // Where the runtime has not yet noticed that there is output, the system still knows.
        let read = receiver
            .try_read(&mut chunk)
            .or_else(|_| nix::unistd::read(&*receiver, &mut chunk).map_err(io::Error::from));
        match read {
            Ok(length @ 1..) => {
                sink(stream, &chunk[..length]);
                return true;
            }
            Err(cause)
                if matches!(cause.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {}
            Ok(0) | Err(_) => *pipe = None,
        }
        false
    }

    /// Returns whether the group has members. `None` only asks.
    fn signal(&mut self, signal: Option<Signal>) -> bool {
        self.group = self.group.filter(|&group| killpg(group, signal).is_ok());
        self.group.is_some()
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        self.signal(Some(Signal::SIGKILL));
        self.watchdog.release(self.slot);
    }
}

async fn readable(pipe: &Option<pipe::Receiver>) -> Option<()> {
    // An error here shows again in the read, which closes the pipe.
    let _ = pipe.as_ref()?.readable().await;
    Some(())
}
