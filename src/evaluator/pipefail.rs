//! Runs a string command so that a failed stage of a pipe fails it.

use std::process::{Command, Stdio};

use crate::error::{Error, Result};

/// `sh` comes first, so that the setting changes nothing else about a command where it can.
const SHELLS: [&str; 2] = ["/bin/sh", "bash"];
const OPTIONS: &str = "set -eo pipefail";

/// A shell that has `pipefail`. Debian's `sh` gained it only in 2024.
pub fn shell() -> Result<&'static str> {
    let has_it = |shell: &&str| {
        let mut probe = Command::new(shell);
        probe.args(["-c", OPTIONS]).stdin(Stdio::null()).stderr(Stdio::null());
        probe.status().is_ok_and(|status| status.success())
    };
    SHELLS.into_iter().find(has_it).ok_or_else(|| {
        Error::input("`pipefail` needs a shell that has it, and neither sh nor bash here does")
            .remedy("install bash, or write each stage's output to a file and join them with &&")
    })
}

/// `script`, made to end at its first failed stage or command.
///
/// A stage that `head` cuts short dies of SIGPIPE, status 141. That is forgiven only in a script of
/// one pipe, since in a longer one the commands after it have been skipped.
pub fn strict(script: &str) -> String {
    let is_one_pipe =
        !["\n", ";", "&&", "||", "$(", "`"].iter().any(|it| script.trim().contains(it));
    let forgiveness = if is_one_pipe { r#"trap "[ \$? != 141 ] || exit 0" EXIT; "# } else { "" };
    format!("{OPTIONS}; {forgiveness}{script}")
}
