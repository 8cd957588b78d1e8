//! Makes an ordinary `print` arrive at once, though it goes to a pipe or a file.

use std::process::{Command, Stdio};

/// The variables through which `stdbuf` reaches C's stdio, on Linux and on macOS.
const STDBUF_VARIABLES: [&str; 4] =
    ["_STDBUF_O", "LD_PRELOAD", "DYLD_INSERT_LIBRARIES", "DYLD_FORCE_FLAT_NAMESPACE"];

/// The environment that turns buffering off in Python and Fortran, and in C where `stdbuf` is
/// installed. Unlike a terminal, it also works within a pipe and on a cluster's nodes, and it
/// brings out no progress bars.
pub fn variables() -> Vec<(String, String)> {
    let mut stdbuf = Command::new("stdbuf");
    let output = stdbuf.args(["-oL", "env"]).stdin(Stdio::null()).output();
    let listed = output.map(|output| output.stdout).unwrap_or_default();
    let listed = String::from_utf8_lossy(&listed);
    let set = listed.lines().filter_map(|line| line.split_once('='));
    set.filter(|(name, _)| STDBUF_VARIABLES.contains(name))
        .chain([("PYTHONUNBUFFERED", "1"), ("GFORTRAN_UNBUFFERED_PRECONNECTED", "y")])
        .map(|(name, value)| (name.to_owned(), value.to_owned()))
        .collect()
}
