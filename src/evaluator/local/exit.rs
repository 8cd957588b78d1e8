//! Waits for an evaluator's process to end, and says how it did.

use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;
use std::time::Instant;

use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;
use rustix::io::{Errno, retry_on_intr};
use rustix::process::{self, WaitId, WaitIdOptions, WaitOptions};

use crate::evaluator::{Failure, Setup, Usage};

#[derive(Clone, Copy)]
pub struct Exit {
    pub status: ExitStatus,
    pub usage: Usage,
    /// It was ended because it had been stopped for using the terminal.
    wanted_terminal: bool,
}

impl Exit {
    /// For a process whose status was lost.
    pub fn unknown() -> Self {
        let status = ExitStatus::from_raw(255 << 8);
        Self { status, usage: Usage::default(), wanted_terminal: false }
    }

    /// Blocks until the `leader` of a process group has ended, and collects it.
    pub fn wait(leader: Pid, spawned: Instant) -> Self {
        let mut wanted_terminal = false;
        loop {
            let waited = retry_on_intr(|| process::waitpid(id(leader), WaitOptions::UNTRACED));
            let Ok(Some((_, status))) = waited else { return Self::unknown() };
            let status = ExitStatus::from_raw(status.as_raw());
            match status.stopped_signal().map(Signal::try_from) {
                None => {
                    let usage = Usage::of_wall_time(Some(spawned.elapsed()));
                    return Self { status, usage, wanted_terminal };
                }
                // The terminal stops a group other than its own that reads it, and nothing would
                // ever continue that group.
                Some(Ok(Signal::SIGTTIN | Signal::SIGTTOU)) => {
                    let signal = if wanted_terminal { Signal::SIGKILL } else { Signal::SIGTERM };
                    let _ = killpg(leader, signal).and_then(|()| killpg(leader, Signal::SIGCONT));
                    wanted_terminal = true;
                }
                Some(_) => {}
            }
        }
    }

    /// `None` if the process succeeded.
    pub fn failure(&self, setup: &Setup) -> Option<Failure> {
        if self.wanted_terminal {
            return Some(Failure::new(
                "it tried to use the terminal, as for a password, and an evaluator cannot be \
                 typed to: make it run without asking",
            ));
        }
        let is_ok = |&ok: &u8| self.status.code() == Some(ok.into());
        (!setup.spec.ok_exit_codes.iter().any(is_ok)).then(|| Failure::exit(self.status))
    }

    /// Whether it ended by its own choice, and so had the chance to end what it had started.
    pub fn is_normal(&self) -> bool {
        !self.wanted_terminal && Failure::signal_behind(self.status).is_none()
    }
}

/// Asks the system, which knows before the thread in [`Exit::wait`] has had its turn.
pub fn has_exited(child: Pid) -> bool {
    let peek = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
    let peeked = id(child).map(|child| process::waitid(WaitId::Pid(child), peek));
    matches!(peeked, Some(Ok(Some(_)) | Err(Errno::CHILD)))
}

fn id(process: Pid) -> Option<process::Pid> {
    process::Pid::from_raw(process.as_raw())
}
