//! A running evaluator, with everything that it has started.

use std::io::{self, ErrorKind};
use std::os::fd::OwnedFd;
use std::pin::pin;
use std::process::Command;
use std::rc::Rc;
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;
use tokio::net::unix::pipe;
use tokio::task::JoinHandle;
use tokio::time::sleep;

use super::clock::sleep_awake;
use super::descendants::{Census, Tag};
use super::exit::{self, Exit};
use super::relay::Relays;
use super::watchdog::Watchdog;
use crate::evaluator::output::CHUNK;
use crate::evaluator::procfs::Stat;
use crate::spec::Stream;

/// How long a background child may hold the pipes after the evaluator has exited.
const LINGER: Duration = Duration::from_millis(500);
const GROUP_POLL: Duration = Duration::from_millis(10);
/// The time between TERM and KILL for a process that gets its TERM only once the grace is over.
const LAST_CALL: Duration = Duration::from_secs(1);
/// A process may start another just before it is killed, so killing is repeated, up to so often.
const KILL_ROUNDS: usize = 10;

/// Receives output as it is read.
pub trait Sink: FnMut(Stream, &[u8]) {}
impl<F: FnMut(Stream, &[u8])> Sink for F {}

/// What all children share, to see that none is left running.
pub struct Warden {
    pub watchdog: Watchdog,
    pub census: Census,
}

/// Dropping it kills whatever is left of the group.
pub struct Child {
    /// `None` once the group is known to be empty, since its number may then be reused.
    group: Option<Pid>,
    /// A thread that only waits for the exit. Unlike tokio's own child it costs no descriptor, and
    /// it sees the moment of the exit however busy the runtime is.
    waiter: JoinHandle<Exit>,
    exit: Option<Exit>,
    /// `None` where there are no tags, and once the detached descendants are ended or spared.
    tag: Option<Tag>,
    pub stdin: Option<pipe::Sender>,
    /// Indexed by [`Stream`]; `None` at the end of the stream.
    pipes: [Option<pipe::Receiver>; 2],
    warden: Rc<Warden>,
    slot: usize,
}

impl Child {
    pub fn spawn(mut command: Command, warden: Rc<Warden>, slot: usize) -> io::Result<Self> {
        let (tag, spawned) = (Tag::draw(), Instant::now());
        let mut process = warden.watchdog.spawn(&mut command, slot, tag)?;
        let (stdin, stdout, stderr) =
            (process.stdin.take(), process.stdout.take(), process.stderr.take());
        let leader = Pid::from_raw(process.id() as i32);
        let mut child = Self {
            group: Some(leader),
            waiter: tokio::task::spawn_blocking(move || Exit::wait(leader, spawned)),
            exit: None,
            tag,
            stdin: None,
            pipes: [None, None],
            warden,
            slot,
        };
        let receiver = |end: Option<OwnedFd>| end.map(pipe::Receiver::from_owned_fd).transpose();
        child.pipes = [receiver(stdout.map(Into::into))?, receiver(stderr.map(Into::into))?];
        child.stdin = stdin.map(|end| pipe::Sender::from_owned_fd(end.into())).transpose()?;
        Ok(child)
    }

    /// The evaluator's own process, unless it is known to be gone.
    pub fn leader(&self) -> Option<Pid> {
        self.group
    }

    /// How the evaluator ended, once [`Self::pump`] has seen it do so.
    pub fn exit(&self) -> Option<Exit> {
        self.exit
    }

    /// Whether it has ended, even if [`Self::pump`] is yet to see that.
    pub fn has_exited(&self) -> bool {
        self.exit.is_some() || self.group.is_none_or(exit::has_exited)
    }

    /// Waits for one event: some output, the end of a stream, or the exit. Safe to cancel.
    pub async fn pump(&mut self, sink: &mut impl Sink) {
        // An evaluator that floods its pipe must not starve the timers.
        tokio::task::consume_budget().await;
        let [stdout, stderr] = &self.pipes;
        let stream = tokio::select! {
            Some(()) = readable(stdout) => Stream::Stdout,
            Some(()) = readable(stderr) => Stream::Stderr,
            waited = &mut self.waiter, if self.exit.is_none() => {
                self.exit = Some(waited.unwrap_or_else(|_| Exit::unknown()));
                return;
            }
            else => std::future::pending().await,
        };
        self.read(stream, sink);
    }

    pub async fn wait(&mut self, sink: &mut impl Sink) -> Exit {
        loop {
            match self.exit {
                Some(exit) => return exit,
                None => self.pump(sink).await,
            }
        }
    }

    /// After the exit: reads the rest of the output, then ends any children left behind.
    pub async fn finish(&mut self, grace: Duration, sink: &mut impl Sink) {
        self.drain(sink).await;
        self.terminate(Signal::SIGTERM, grace.min(LINGER), sink).await;
    }

    /// Sends `signal` to the evaluator and its descendants, and KILL to those left after `grace`.
    /// If it has exited normally, those that left its group are spared: they are daemons that it
    /// meant to leave, such as a build cache.
    pub async fn terminate(&mut self, signal: Signal, grace: Duration, sink: &mut impl Sink) {
        let tag = self.tag.take().filter(|_| !self.exit.is_some_and(|exit| exit.is_normal()));
        let mut relays = tag.map(|tag| Relays::find(self.group, tag, signal));
        // A stopped process acts on a signal only once it is continued.
        let signals = [signal, Signal::SIGCONT];
        let has_group = signals.into_iter().all(|signal| self.signal(Some(signal)));
        let detached = self.detached(tag).await;
        if !has_group && detached.is_empty() {
            return;
        }
        relays.iter().for_each(|relays| relays.signal_others(&detached, &signals));
        let whole_grace = async {
            sleep_awake(grace / 2).await;
            relays.iter_mut().for_each(|relays| relays.signal_orphans(&signals));
            sleep_awake(grace / 2).await;
        };
        let is_all_gone = tokio::select! {
            () = self.all_gone(tag, detached, sink) => true,
            () = whole_grace => false,
        };
        let left = tag.zip(relays).filter(|_| !is_all_gone);
        if let Some((_, relays)) = &left {
            self.last_call(relays, sink).await;
        }
        self.signal(Some(Signal::SIGKILL));
        self.group = None;
        if let Some((tag, _)) = left {
            self.kill_detached(tag).await;
        }
        self.drain(sink).await;
    }

    /// Sends TERM to those that are owed one, and gives them a moment.
    async fn last_call(&mut self, relays: &Relays, sink: &mut impl Sink) {
        if relays.are_settled() {
            return;
        }
        // An evaluator that has ignored the signal must not now go on to print a partial result.
        self.signal(Some(Signal::SIGSTOP));
        relays.terminate_rest();
        let began = Instant::now();
        while !relays.are_settled() && began.elapsed() < LAST_CALL {
            self.read_waiting(sink);
            sleep(GROUP_POLL).await;
        }
    }

    async fn kill_detached(&self, tag: Tag) {
        for _ in 0..KILL_ROUNDS {
            let detached = self.detached(Some(tag)).await;
            if detached.is_empty() {
                return;
            }
            detached.into_iter().for_each(|process| tag.signal(process, &[Signal::SIGKILL]));
            sleep(GROUP_POLL).await;
        }
    }

    /// Reads output until the group is empty and no process with `tag` is left.
    async fn all_gone(&mut self, tag: Option<Tag>, mut detached: Vec<Pid>, sink: &mut impl Sink) {
        loop {
            detached.retain(|&process| tag.is_some_and(|tag| tag.is_on_living(process)));
            if detached.is_empty() && self.is_group_gone().await {
                // Those that were signalled may have started others on their way out.
                detached = self.detached(tag).await;
                if detached.is_empty() {
                    return;
                }
            }
            let mut pause = pin!(sleep(GROUP_POLL));
            let had_exited = self.exit.is_some();
            while self.exit.is_some() == had_exited {
                tokio::select! {
                    () = self.pump(sink) => {}
                    () = &mut pause => break,
                }
            }
        }
    }

    async fn is_group_gone(&mut self) -> bool {
        let (true, Some(group)) = (self.signal(None), self.group) else { return true };
        // The census is slow, and an ended process holds no pipe.
        self.exit.is_some()
            && self.pipes.iter().all(Option::is_none)
            && self.warden.census.has_only_zombies(group).await
    }

    /// The processes with `tag` that have left the group.
    async fn detached(&self, tag: Option<Tag>) -> Vec<Pid> {
        let Some(tag) = tag else { return Vec::new() };
        self.warden.census.detached(tag, self.group).await
    }

    /// Whether the evaluator has set `signal` to be ignored, so will run to its true end.
    pub fn ignores(&self, signal: Signal) -> bool {
        self.group.and_then(Stat::of).is_some_and(|stat| stat.ignores(signal))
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
            while self.exit.is_none() || self.pipes.iter().any(Option::is_some) {
                self.pump(sink).await;
            }
        };
        tokio::select! {
            biased;
            () = to_the_end => {}
            () = sleep_awake(LINGER) => self.read_waiting(sink),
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
        self.warden.watchdog.release(self.slot);
    }
}

async fn readable(pipe: &Option<pipe::Receiver>) -> Option<()> {
    // An error here shows again in the read, which closes the pipe.
    let _ = pipe.as_ref()?.readable().await;
    Some(())
}
