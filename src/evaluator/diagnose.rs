//! Why a command does not run, when the system's own message would mislead.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use super::{Cause, Failure, Job, Setup};
use crate::spec::Workdir;

/// What shells, loaders and interpreters say of a program that fails before it can look at its
/// point. A message that a bad point could also cause, such as a missing output file, is not here.
const STARTUP_ERRORS: [&str; 13] = [
    "command not found",
    "sh: 0: ",
    "Syntax error: ",
    "syntax error near unexpected token",
    "error while loading shared libraries",
    "can't open file",
    "No module named",
    "ImportError",
    "SyntaxError",
    "IndentationError",
    "there is no package called",
    "Cannot find module",
    "Could not find or load main class",
];

impl Setup {
    /// Whether a failure shows that the command cannot work at any point.
    pub fn is_unrunnable(&self, job: &Job, failure: &Failure) -> bool {
        if let Some(it) = self.failed_preparation(job, failure) {
            return it.setup.is_unrunnable(&it.job, failure);
        }
        let is_said = |error: &&str| failure.stderr.iter().any(|line| line.contains(error));
        match failure.cause {
            Cause::Timeout | Cause::Signal | Cause::Stopped => false,
            Cause::Unrunnable => !self.lacks_own_program(job, failure),
            Cause::NoResult if self.overlooks_result(job) => true,
            Cause::NoResult | Cause::Other => {
                STARTUP_ERRORS.iter().any(is_said)
                    || self.rejection(job, failure).is_some()
                    || script_fault(self, job).is_some()
            }
        }
    }

    /// Whether the program that could not be run is in the evaluation's own folder. The command
    /// was then to build it, which a bad point can keep it from.
    fn lacks_own_program(&self, job: &Job, failure: &Failure) -> bool {
        let starts_there = self.spec.workdir == Workdir::Evaluation;
        let is_own = |line: &String| {
            line.contains(&*job.dir.to_string_lossy()) || starts_there && line.contains(" ./")
        };
        failure.stderr.last().is_some_and(is_own) && script_fault(self, job).is_none()
    }
}

/// A remedy, if the command names a script that is wrong in a well-known way.
pub fn script_fault(setup: &Setup, job: &Job) -> Option<String> {
    let invocation = setup.invocation(job);
    let words = invocation.typed_words();
    if words.iter().any(|word| word.contains(['\u{a0}', '“', '”', '‘', '’'])) {
        return Some(
            "the command holds a no-break space or curly quotes: type it again with plain ones"
                .to_owned(),
        );
    }
    let starts_command =
        |index: usize| index == 0 || ["exec", "&&", "||", "|"].contains(&words[index - 1]);
    words.iter().enumerate().find_map(|(index, word)| {
        let path = invocation.workdir.join(word);
        if !path.is_file() {
            let misplaced = setup.root.join(word).is_file() && index < 2;
            return misplaced.then(|| format!("the command starts in the evaluation's folder: write {{root}}/{word}"));
        }
        let mut head = Vec::new();
        File::open(&path).ok()?.take(512).read_to_end(&mut head).ok()?;
        let first_line = head.split(|&byte| byte == b'\n').next()?;
        let is_run = starts_command(index);
        let is_shell_script = word.ends_with(".sh") || index > 0 && ["sh", "bash"].contains(&words[index - 1]);
        if (is_run && head.starts_with(b"#!") || is_shell_script) && first_line.ends_with(b"\r") {
            Some(format!("{word} has Windows (CRLF) line endings: save it with LF endings, or run dos2unix on it"))
        } else if (is_run || is_shell_script) && (head.starts_with(b"\xef\xbb\xbf") || head.starts_with(b"\xff\xfe")) {
            Some(format!("{word} starts with a byte-order mark: save it as plain UTF-8"))
        } else if is_run {
            program_fault(word, &path, first_line)
        } else {
            None
        }
    })
}

fn program_fault(word: &str, path: &Path, first_line: &[u8]) -> Option<String> {
    if path.metadata().ok()?.permissions().mode() & 0o111 == 0 {
        return Some(format!(
            "{word} is not executable: run `chmod +x {word}`, or put its interpreter before it"
        ));
    }
    if !word.contains('/') {
        return Some(format!("{word} is not on the PATH: write ./{word}"));
    }
    let interpreter =
        str::from_utf8(first_line.strip_prefix(b"#!")?).ok()?.split_whitespace().next()?;
    (!Path::new(interpreter).exists())
        .then(|| format!("the first line of {word} names {interpreter}, which does not exist"))
}

pub fn launch_remedy(program: &str, cause: &io::Error) -> String {
    match cause.kind() {
        ErrorKind::NotFound if program.contains(' ') => {
            "in a list each word is its own string; or write the whole command as one string"
                .to_owned()
        }
        ErrorKind::NotFound => format!(
            "`{program}` was not found: install it, or give its path from the problem file's folder"
        ),
        ErrorKind::WouldBlock | ErrorKind::OutOfMemory => {
            "the machine is out of processes or memory: lower max_concurrent".to_owned()
        }
        _ if cause.raw_os_error() == Some(nix::libc::ENOEXEC) => {
            format!(
                "start {program} with a line such as #!/bin/sh, or put its interpreter before it"
            )
        }
        _ => "correct the command under [evaluator]; `prosrs check` tries it once".to_owned(),
    }
}
