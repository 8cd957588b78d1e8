//! Ends the evaluators when prosrs dies without the chance to.
//!
//! `PR_SET_PDEATHSIG` follows the spawning thread and misses grandchildren, so a separate process
//! holds a socket from prosrs and acts when it closes. That process is a shell, not a second
//! prosrs, so that killing prosrs by name spares it.
//!
//! prosrs may die after a launch and before it has reported the new group. The child could report
//! itself before `exec`, but that takes a `fork`, whose cost grows with the run's memory. Instead
//! evaluators inherit a descriptor as a marker, by which the watchdog finds that one in `/proc`.

use std::fmt::Display;
use std::fs::{File, TryLockError};
use std::io::{self, Write};
use std::net::Shutdown;
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use std::time::{Duration, Instant};

/// Reads lines of "slot group", where the group is "launching", a number, or empty once it is gone.
/// `$1` is the marker's descriptor.
const SCRIPT: &str = r#"
trap '' INT TERM HUP
last=0
while read -r slot group; do
    eval "group_$slot=$group"
    [ "$slot" -gt "$last" ] && last=$slot
done
groups=
while [ "$last" -ge 0 ]; do
    eval "group=\$group_$last"
    if [ "$group" = launching ]; then
        for process in /proc/[0-9]*; do
            [ "$process" != "/proc/$$" ] && [ "$process/fd/$1" -ef "/proc/$$/fd/$1" ] &&
                groups="$groups -${process#/proc/}"
        done
    else
        groups="$groups ${group:+-}$group"
    fi
    last=$((last - 1))
done
signal() {
    alive=
    for group in $groups; do kill -s "$1" -- "$group" && alive="$alive $group"; done
    groups=$alive
}
signal TERM
for pause in 0.01 0.02 0.07 0.2 0.2 0.5 0.5 0.5; do
    [ -n "$groups" ] || exit 0
    sleep "$pause"
    signal 0
done
signal KILL
"#;

pub struct Watchdog {
    socket: UnixStream,
    process: Child,
    _marker: OwnedFd,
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
        // Unlike the standard library's pipes, this one stays open across `exec`.
        let (marker, _) = nix::unistd::pipe()?;
        let (socket, theirs) = UnixStream::pair()?;
        let process = Command::new("/bin/sh")
            .args(["-c", SCRIPT, "sh", &marker.as_raw_fd().to_string()])
            .stdin(OwnedFd::from(theirs))
            .stdout(lock)
            .stderr(Stdio::null())
            .process_group(0)
            .spawn()?;
        Ok(Self { socket, process, _marker: marker })
    }

    /// Starts `command` as the leader of a new process group, which is watched until released.
    pub fn spawn(&self, command: &mut Command, slot: usize) -> io::Result<Child> {
        self.report(slot, "launching");
        let child = command.process_group(0).spawn().inspect_err(|_| self.release(slot))?;
        self.report(slot, child.id());
        Ok(child)
    }

    pub fn release(&self, slot: usize) {
        self.report(slot, "");
    }

    fn report(&self, slot: usize, group: impl Display) {
        // An evaluation is worth running even if someone has killed the watchdog.
        let _ = (&self.socket).write_all(format!("{slot} {group}\n").as_bytes());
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
        watchdog.report(3, "launching");
        let mut evaluator = Command::new("sleep").arg("60").process_group(0).spawn().unwrap();
        let ending = std::thread::spawn(move || evaluator.wait().unwrap());
        drop(watchdog);
        assert_eq!(ending.join().unwrap().signal(), Some(nix::libc::SIGTERM));
    }
}
