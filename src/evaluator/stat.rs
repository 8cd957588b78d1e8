//! What Linux says of a process.

use std::fs;

use nix::unistd::Pid;

/// The fields of proc_pid_stat(5) that follow the name, which may hold anything.
pub fn fields(process: Pid) -> Option<Vec<String>> {
    let stat = fs::read(format!("/proc/{process}/stat")).ok()?;
    let stat = String::from_utf8_lossy(&stat);
    Some(stat.rsplit_once(')')?.1.split_whitespace().map(str::to_owned).collect())
}
