//! Commands that start a shell of their own, as `sh -c SCRIPT NAME ARGUMENTS…` does.

use std::sync::LazyLock;

use regex::Regex;

const SHELLS: [&str; 10] =
    ["sh", "ash", "bash", "dash", "ksh", "mksh", "zsh", "csh", "tcsh", "fish"];
/// The shell's options whose value is the next word.
const WITH_VALUE: [&str; 2] = ["--rcfile", "--init-file"];

static READS_ARGUMENTS: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"\$\{?[@*1-9]|\bgetopts\b|\bfor\s+\w+\s*;?\s*do\b").expect("a valid pattern")
});

/// What to do if [`loses_arguments_after`] holds.
pub const PASS_ARGUMENTS: &str =
    r#"end the script with "$@" and give it a name, as in: sh -c 'python3 train.py "$@"' train"#;

/// Whether arguments that follow these words would go to a shell, and not all on to its script.
/// The first word after the script becomes `$0`, which `"$@"` leaves out.
pub fn loses_arguments_after(words: &[&str]) -> bool {
    let mut scripts = (0..words.len()).filter_map(|start| script_and_after(&words[start..]));
    scripts.any(|rest| {
        let text = rest.join(" ");
        let reaches_first = rest.len() > 1 || text.contains("$0") || text.contains("${0");
        // These are the arguments of csh and fish, which have no name before them.
        !(reaches_first && READS_ARGUMENTS.is_match(&text) || text.contains("$argv"))
    })
}

/// The words from the script on, if the first is a shell with the option `-c`.
fn script_and_after<'a>(words: &'a [&'a str]) -> Option<&'a [&'a str]> {
    let (shell, mut rest) = words.split_first()?;
    if !SHELLS.contains(&shell.rsplit('/').next()?) {
        return None;
    }
    let mut is_inline = false;
    while let [option, after @ ..] = rest
        && option.starts_with(['-', '+'])
    {
        let is_letters = !option.starts_with("--");
        is_inline |= is_letters && option.contains('c');
        let has_value = is_letters && option.ends_with(['o', 'O']) || WITH_VALUE.contains(option);
        rest = after.get(usize::from(has_value)..)?;
    }
    (is_inline && !rest.is_empty()).then_some(rest)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn loses(command: &str) -> bool {
        loses_arguments_after(&Vec::from_iter(command.split('|')))
    }

    #[test]
    fn a_script_is_found_behind_any_options() {
        for command in [
            "sh|-e|-c|./train",
            "/bin/bash|-c|-e|./train",
            "bash|-ce|./train",
            "bash|--norc|-euo|pipefail|-c|--|./train",
            "env|A=1|busybox|ash|-c|./train|name",
            "sh|-c|./train \"$@\"",
        ] {
            assert!(loses(command), "{command}");
        }
    }

    #[test]
    fn a_script_file_or_one_that_reads_its_arguments_loses_none() {
        for command in [
            "sh|train.sh|-c|config",
            "bash|--norc|train.sh",
            "python3|-c|print(1)",
            "sh|-c|./train \"$@\"|name",
            "sh|-c|./train \"$0\" \"$@\"",
            "fish|-c|./train $argv",
            "bash|-o",
        ] {
            assert!(!loses(command), "{command}");
        }
    }
}
