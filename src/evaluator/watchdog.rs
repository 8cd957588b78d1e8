//! Ends the evaluators when prosrs dies without the chance to.
//!
//! `PR_SET_PDEATHSIG` follows the spawning thread and misses grandchildren, so a separate process
//! holds a socket from prosrs and acts when it closes. That process is a shell, not a second
//! prosrs, so that killing prosrs by name spares it.

use std::fs::{File, TryLockError};
use std::io::{self, Cursor, Write};
use std::net::Shutdown;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// Reads lines of "slot group"; a slot alone means that its group is gone.
const SCRIPT: &str = r#"
trap '' INT TERM HUP
last=0
while read -r slot group; do
    eval "group_$slot=$group"
    [ "$slot" -gt "$last" ] && last=$slot
done
groups=
while [ "$last" -ge 0 ]; do
    eval "groups=\"\$groups \${group_$last:+-}\${group_$last}\""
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
    socket: Arc<UnixStream>,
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
        let (ours, theirs) = UnixStream::pair()?;
        let process = Command::new("/bin/sh")
            .args(["-c", SCRIPT])
            .stdin(OwnedFd::from(theirs))
            .stdout(lock)
            .stderr(Stdio::null())
            .process_group(0)
            .spawn()?;
        Ok(Self { socket: Arc::new(ours), process })
    }

    /// Makes `command` lead a new process group and report it before it runs. Reporting it from
    /// here, after the spawn, would leave an instant in which a kill orphans the evaluator.
    pub fn enlist(&self, command: &mut Command, slot: usize) {
        let socket = self.socket.clone();
        let report = move || {
            let mut line = Cursor::new([0; 48]);
            writeln!(line, "{slot} {}", std::process::id())?;
            // An evaluation is worth running even if someone has killed the watchdog.
            let _ = (&*socket).write(&line.get_ref()[..line.position() as usize]);
            Ok(())
        };
        // SAFETY: the closure only formats integers on the stack and calls getpid and send, which
        // are async-signal-safe; it neither allocates nor takes a lock.
        unsafe { command.process_group(0).pre_exec(report) };
    }

    pub fn release(&self, slot: usize) {
        let _ = (&*self.socket).write(format!("{slot}\n").as_bytes());
    }
}

impl Drop for Watchdog {
    fn drop(&mut self) {
        let _ = self.socket.shutdown(Shutdown::Both);
        let _ = self.process.wait();
    }
}
