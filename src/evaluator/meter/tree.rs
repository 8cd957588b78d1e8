//! What Linux's `/proc` says of living processes. Elsewhere it finds none.

use std::fs;
use std::time::Duration;

use nix::unistd::Pid;

use crate::evaluator::stat;

/// The unit of the times in `/proc`, whatever the kernel's own clock.
const TICK: Duration = Duration::from_millis(10);

/// Parents come before their children.
pub fn descendants(root: Pid) -> Vec<Pid> {
    let mut found = children(root);
    let mut next = 0;
    while let Some(&process) = found.get(next) {
        found.extend(children(process));
        next += 1;
    }
    found
}

fn children(parent: Pid) -> Vec<Pid> {
    let threads = fs::read_dir(format!("/proc/{parent}/task")).into_iter().flatten().flatten();
    let lists: Vec<String> =
        threads.filter_map(|it| fs::read_to_string(it.path().join("children")).ok()).collect();
    let ids = lists.iter().flat_map(|list| list.split_whitespace());
    ids.filter_map(|id| id.parse().ok().map(Pid::from_raw)).collect()
}

/// That of the process, and of the children that it has waited for.
pub fn cpu_time(process: Pid) -> Option<Duration> {
    let fields = stat::fields(process)?;
    let time = |field: usize| Some(TICK * fields.get(field)?.parse().ok()?);
    let own = exact_cpu_time(process).or_else(|| Some(time(11)? + time(12)?))?;
    Some(own + time(13)? + time(14)?)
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
pub fn proportional_memory(process: Pid) -> Option<u64> {
    bytes(process, "smaps_rollup", "Pss:")
}

/// The most resident bytes since the process began, or since [`forget_peak_memory`].
pub fn peak_memory(process: Pid) -> Option<u64> {
    bytes(process, "status", "VmHWM:")
}

/// Returns whether the system allowed it.
pub fn forget_peak_memory(process: Pid) -> bool {
    fs::write(format!("/proc/{process}/clear_refs"), "5").is_ok()
}

fn bytes(process: Pid, file: &str, label: &str) -> Option<u64> {
    let text = fs::read(format!("/proc/{process}/{file}")).ok()?;
    let text = String::from_utf8_lossy(&text);
    let amount = text.lines().find_map(|line| line.strip_prefix(label))?;
    Some(amount.split_whitespace().next()?.parse::<u64>().ok()? * 1024)
}
