//! Makes an ordinary `print` arrive at once, though it goes to a pipe or a file.

use std::env;
use std::process::{Command, Stdio};

use crate::evaluator::Failure;
use crate::spec::EvaluatorSpec;

/// The variables through which `stdbuf` reaches C's stdio, on Linux and on macOS.
const STDBUF_VARIABLES: [&str; 4] =
    ["_STDBUF_O", "LD_PRELOAD", "DYLD_INSERT_LIBRARIES", "DYLD_FORCE_FLAT_NAMESPACE"];
/// AddressSanitizer refuses to start after a preloaded library, lest that replace `malloc`. That of
/// `stdbuf` replaces nothing, so the check is turned off.
const ASAN_VARIABLE: &str = "ASAN_OPTIONS";
const ASAN_OPTION: &str = "verify_asan_link_order=0";

/// The environment that turns buffering off in Python and Fortran, and in C where `stdbuf` is
/// installed. Unlike a terminal, it also works within a pipe and on a cluster's nodes, and it
/// brings out no progress bars.
pub fn variables(spec: &EvaluatorSpec) -> Vec<(String, String)> {
    let unbuffered = [("PYTHONUNBUFFERED", "1"), ("GFORTRAN_UNBUFFERED_PRECONNECTED", "y")];
    let mut variables = unbuffered.map(|(name, it)| (name.to_owned(), it.to_owned())).to_vec();
    // The problem file's own options would override ours.
    if !spec.env.contains_key(ASAN_VARIABLE) {
        variables.extend(stdbuf_variables());
    }
    variables
}

fn stdbuf_variables() -> Vec<(String, String)> {
    let mut stdbuf = Command::new("stdbuf");
    let Ok(output) = stdbuf.args(["-oL", "env"]).stdin(Stdio::null()).output() else {
        return Vec::new();
    };
    let listed = String::from_utf8_lossy(&output.stdout);
    let set = listed.lines().filter_map(|line| line.split_once('='));
    let asan_options = format!("{ASAN_OPTION}:{}", env::var(ASAN_VARIABLE).unwrap_or_default());
    set.filter(|(name, _)| STDBUF_VARIABLES.contains(name))
        .chain([(ASAN_VARIABLE, asan_options.trim_end_matches(':'))])
        .map(|(name, value)| (name.to_owned(), value.to_owned()))
        .collect()
}

/// What to do for a program that cannot start with the library of `stdbuf`, as in a container.
pub fn remedy(failure: &Failure) -> Option<String> {
    let blames_library = |line: &String| {
        line.contains("ASan runtime does not come first")
            || line.contains("libstdbuf") && !line.ends_with("ignored.")
    };
    failure.stderr.iter().any(blames_library).then(|| {
        "for [early_stopping], prosrs preloads the library of `stdbuf`: set env.LD_PRELOAD = \"\" \
         under [evaluator], and have the program flush its output after each step"
            .to_owned()
    })
}
