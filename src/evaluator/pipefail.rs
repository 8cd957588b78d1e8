//! Runs a string command so that a failed stage of a pipe fails it.

use std::process::{Command, Stdio};

use crate::error::{Error, Result};

/// `sh` comes first, so that the setting changes nothing else about a command where it can.
const SHELLS: [&str; 2] = ["/bin/sh", "bash"];
const OPTIONS: &str = "set -eo pipefail";
/// Forgives a stage that died of SIGPIPE, status 141, unless it is the last. `pipefail` reports only
/// the last failure, so each status is looked at. Subshells inherit it, and only bash can do it.
const FORGIVENESS: &str = r#"set -E; trap "for s in \${PIPESTATUS[*]}; do ((s % 141 == 0)) || exit \$s; done; exit \$s" ERR"#;
/// These read all their input, so they explain no SIGPIPE before them.
const READERS_OF_ALL: [&str; 8] = ["cat", "cut", "sort", "tail", "tee", "tr", "uniq", "wc"];

/// The shells that this machine has for it.
pub struct StrictShells {
    /// Debian's `sh` gained `pipefail` only in 2024.
    with_pipefail: &'static str,
    with_forgiveness: Option<&'static str>,
}

impl StrictShells {
    pub fn find() -> Result<Self> {
        let with_pipefail = first_to_run(OPTIONS).ok_or_else(|| {
            Error::input("`pipefail` needs a shell that has it, and neither sh nor bash here does")
                .remedy(
                    "install bash, or write each stage's output to a file and join them with &&",
                )
        })?;
        Ok(Self { with_pipefail, with_forgiveness: first_to_run(r#"[ -n "$BASH_VERSION" ]"#) })
    }

    /// A shell, and `script` made to end there at its first failed stage or command.
    pub fn wrap(&self, script: &str, ok_exit_codes: &[u8]) -> (String, String) {
        match self.with_forgiveness {
            Some(bash) if ok_exit_codes != [0] => {
                let trap = trap_beside(ok_exit_codes, may_cut_a_stage_short(script));
                (bash.to_owned(), format!("set -Eo pipefail; trap '{trap}' ERR; {script}"))
            }
            Some(bash) if may_cut_a_stage_short(script) => {
                (bash.to_owned(), format!("{OPTIONS}; {FORGIVENESS}; {script}"))
            }
            _ => (self.with_pipefail.to_owned(), format!("{OPTIONS}; {script}")),
        }
    }
}

/// Ends a script at a stage whose status is neither 0 nor one of `codes`. `set -e` would also end it
/// at those, and `pipefail` alone would let one of them hide the failure of an earlier stage.
fn trap_beside(codes: &[u8], forgives_sigpipe: bool) -> String {
    let codes = Vec::from_iter(codes.iter().map(u8::to_string)).join("|");
    let (passed, end) = match forgives_sigpipe {
        true => ("0|141", "; exit $((_s == 141 ? _s : _ok))"),
        false => ("0", ""),
    };
    format!(
        "for _s in ${{PIPESTATUS[*]}}; do case $_s in {passed}) ;; {codes}) _ok=$_s;; *) exit $_s;; esac; done{end}"
    )
}

fn first_to_run(script: &str) -> Option<&'static str> {
    SHELLS.into_iter().find(|shell| {
        let mut probe = Command::new(shell);
        probe.args(["-c", script]).stdin(Stdio::null()).stderr(Stdio::null());
        probe.status().is_ok_and(|status| status.success())
    })
}

/// Whether `script` is one pipe, with a stage such as `head` that may stop reading. In a longer
/// script, the commands after a forgiven pipe would be skipped.
fn may_cut_a_stage_short(script: &str) -> bool {
    let is_one_pipe =
        !["\n", ";", "&&", "||", "$(", "`"].iter().any(|it| script.trim().contains(it));
    let mut readers = script.split('|').skip(1).filter_map(|it| it.split_whitespace().next());
    is_one_pipe && readers.any(|reader| !READERS_OF_ALL.contains(&reader))
}
