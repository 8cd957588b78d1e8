//! Ends the evaluators when prosrs dies without the chance to.
//!
//! `PR_SET_PDEATHSIG` follows the spawning thread and misses grandchildren, so a separate process
//! holds a socket from prosrs and acts when it closes. That process is a shell, not a second
//! prosrs, so that killing prosrs by name spares it.
//!
//! prosrs may die after a launch and before it has reported the new group. The child could report
//! itself before `exec`, but that takes a `fork`, whose cost grows with the run's memory. Instead
//! its [`Tag`] is reported beforehand, by which the watchdog finds it like any detached process.

use std::fmt::Display;
use std::fs::{File, TryLockError};
use std::io::{self, Write};
use std::net::Shutdown;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use super::descendants::Tag;

pub struct Watchdog {
    socket: UnixStream,
    process: Child,
}

impl Watchdog {
    /// The watchdog holds `lock` until it exits, so a resumed run waits here for the evaluators
    /// of a killed one, which may still be writing to the folders that it is about to reuse.
    pub fn start(lock: &Path) -> io::Result<Self> {
        let lock = File::options().create(true).append(true).open(lock)?;
        let deadline = Instant::now() + Duration::from_secs(5);
        while matches!(lock.try_lock(), Err(TryLockError::WouldBlock)) && Instant::now() < deadline
        {
            std::thread::sleep(Duration::from_millis(5));
        }
        let (socket, theirs) = UnixStream::pair()?;
        let process = Command::new("/bin/sh")
            .args(["-c", include_str!("watchdog.sh")])
            .stdin(OwnedFd::from(theirs))
            .stdout(lock)
            .stderr(Stdio::null())
            .process_group(0)
            .spawn()?;
        Ok(Self { socket, process })
    }

    /// Starts `command` as the leader of a new process group, which is watched until released.
    pub fn spawn(&self, command: &mut Command, slot: usize, tag: Option<Tag>) -> io::Result<Child> {
        let mut spawn = || command.process_group(0).spawn();
        let child = match tag {
            Some(tag) => {
                self.report(slot, tag);
                tag.pass_on(spawn)
            }
            None => spawn(),
        };
        let child = child.inspect_err(|_| self.release(slot))?;
        let tag = tag.map_or("0".to_owned(), |tag| tag.to_string());
        self.report(slot, format_args!("{tag} {}", child.id()));
        Ok(child)
    }

    pub fn release(&self, slot: usize) {
        self.report(slot, "");
    }

    fn report(&self, slot: usize, state: impl Display) {
        // An evaluation is worth running even if someone has killed the watchdog.
        let _ = (&self.socket).write_all(format!("{slot} {state}\n").as_bytes());
    }
}

impl Drop for Watchdog {
    fn drop(&mut self) {
        let _ = self.socket.shutdown(Shutdown::Both);
        let _ = self.process.wait();
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use std::os::unix::process::ExitStatusExt;

    use super::*;

    #[test]
    fn an_evaluator_is_ended_even_before_it_is_reported() {
        let lock = tempfile::NamedTempFile::new().unwrap();
        let watchdog = Watchdog::start(lock.path()).unwrap();
        let tag = Tag::draw().unwrap();
        watchdog.report(3, tag);
        // It tags itself, since tagging this process would tag what other tests start meanwhile.
        let script = format!("ulimit -Sx {tag} && echo && exec sleep 60");
        let mut evaluator =
            Command::new("bash").args(["-c", &script]).stdout(Stdio::piped()).spawn().unwrap();
        io::Read::read_exact(&mut evaluator.stdout.take().unwrap(), &mut [0]).unwrap();
        let ending = std::thread::spawn(move || evaluator.wait().unwrap());
        drop(watchdog);
        assert_eq!(ending.join().unwrap().signal(), Some(nix::libc::SIGTERM));
    }
}
