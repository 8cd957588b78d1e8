//! The time and memory of one living process, from Linux's `/proc`. Elsewhere there are none.

use std::fs;
use std::time::Duration;

use nix::unistd::Pid;

use crate::evaluator::procfs::Stat;

/// That of the process, and of the children that it has waited for.
pub fn cpu_time(process: Pid) -> Option<Duration> {
    let stat = Stat::of(process)?;
    Some(own_cpu_time(process, &stat) + stat.children_cpu_time)
}

/// Finer than the `stat` has it, where the system allows.
pub fn own_cpu_time(process: Pid, stat: &Stat) -> Duration {
    exact_cpu_time(process).unwrap_or(stat.cpu_time)
}

#[cfg(target_os = "linux")]
fn exact_cpu_time(process: Pid) -> Option<Duration> {
    nix::time::clock_getcpuclockid(process).ok()?.now().ok().map(Duration::from)
}

#[cfg(not(target_os = "linux"))]
fn exact_cpu_time(_: Pid) -> Option<Duration> {
    None
}

/// Resident bytes, with each shared page divided among its users, so that the figures add up.
///
/// Linux before 4.14 lists them only by mapping. A process that keeps its mappings secret counts
/// with all its resident pages.
pub fn proportional_memory(process: Pid) -> Option<u64> {
    bytes(process, "smaps_rollup", "Pss:")
        .or_else(|| bytes(process, "smaps", "Pss:"))
        .or_else(|| bytes(process, "status", "VmRSS:"))
}

/// The most resident bytes since the process began, or since [`forget_peak_memory`].
pub fn peak_memory(process: Pid) -> Option<u64> {
    bytes(process, "status", "VmHWM:")
}

/// Returns whether the system allowed it.
pub fn forget_peak_memory(process: Pid) -> bool {
    fs::write(format!("/proc/{process}/clear_refs"), "5").is_ok()
}

/// The sum of the lines with this label, if there are any.
fn bytes(process: Pid, file: &str, label: &str) -> Option<u64> {
    let text = fs::read(format!("/proc/{process}/{file}")).ok()?;
    let text = String::from_utf8_lossy(&text);
    let amounts = text.lines().filter_map(|line| line.strip_prefix(label));
    let kibibytes = amounts.filter_map(|it| it.split_whitespace().next()?.parse::<u64>().ok());
    kibibytes.reduce(|sum, more| sum + more).map(|sum| sum * 1024)
}
