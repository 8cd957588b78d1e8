//! A project in a temporary folder, and the `prosrs` command run inside it.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::fs::{self, File, Permissions};
use std::io::{Seek, Write};
use std::os::unix::fs::{FileExt, PermissionsExt};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use tempfile::TempDir;

pub const PROSRS: &str = env!("CARGO_BIN_EXE_prosrs");
/// The default run folder of `problem.toml`, and its log.
pub const RUN: &str = "runs/problem";
pub const LOG: &str = "runs/problem/evaluations.csv";
/// Far beyond any test's need: it only turns a hang into a failure.
const PATIENCE: Duration = Duration::from_secs(180);

/// A path in this repository.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A problem with one real `x` in [0, 1], and these bodies for `[evaluator]` and `[run]`.
pub fn problem(evaluator: &str, run: &str) -> String {
    format!("[parameters]\nx = {{ min = 0, max = 1 }}\n[evaluator]\n{evaluator}\n[run]\n{run}\n")
}

/// The key `command`, set to a shell script.
pub fn shell(script: &str) -> String {
    format!("command = '''\n{script}\n'''")
}

pub struct Project {
    root: PathBuf,
    _dir: TempDir,
}

impl Project {
    /// With this text as `problem.toml`.
    pub fn new(problem: impl AsRef<[u8]>) -> Self {
        let project = Self::empty();
        project.write("problem.toml", problem);
        project
    }

    pub fn empty() -> Self {
        let dir = tempfile::tempdir().unwrap();
        Self { root: dir.path().canonicalize().unwrap(), _dir: dir }
    }

    pub fn path(&self, path: impl AsRef<Path>) -> PathBuf {
        self.root.join(path)
    }

    /// Makes the file's folders too.
    pub fn write(&self, path: impl AsRef<Path>, contents: impl AsRef<[u8]>) {
        let path = self.path(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
    }

    pub fn write_executable(&self, path: &str, contents: impl AsRef<[u8]>) {
        self.write(path, contents);
        fs::set_permissions(self.path(path), Permissions::from_mode(0o755)).unwrap();
    }

    #[track_caller]
    pub fn read(&self, path: impl AsRef<Path>) -> String {
        let path = self.path(path);
        match fs::read(&path) {
            Ok(bytes) => String::from_utf8_lossy(&bytes).into_owned(),
            Err(cause) => panic!("cannot read {}: {cause}", path.display()),
        }
    }

    /// None while the file does not exist.
    pub fn lines(&self, path: &str) -> Vec<String> {
        let text = fs::read_to_string(self.path(path)).unwrap_or_default();
        text.lines().map(str::to_owned).collect()
    }

    /// Replaces text that the file must hold.
    #[track_caller]
    pub fn edit(&self, path: &str, from: &str, to: &str) {
        let text = self.read(path);
        assert!(text.contains(from), "no `{from}` in {path}:\n{text}");
        self.write(path, text.replace(from, to));
    }

    /// `prosrs` in the project's folder. The arguments are split at spaces.
    pub fn prosrs(&self, arguments: &str) -> Call {
        let mut call = self.call(PROSRS);
        call.command.args(arguments.split_whitespace());
        call
    }

    /// A shell script in the project's folder, in which `"$PROSRS"` is the binary.
    pub fn sh(&self, script: &str) -> Call {
        self.call("sh").arg("-c").arg(script).env("PROSRS", PROSRS)
    }

    /// `prosrs run --config problem.toml` with more flags, to its end.
    pub fn run(&self, flags: &str) -> Outcome {
        self.start(flags).finish()
    }

    /// The same, in the background.
    pub fn start(&self, flags: &str) -> Running {
        self.prosrs(&format!("run --config problem.toml {flags}")).spawn()
    }

    /// `prosrs resume` on the default run folder, to its end.
    pub fn resume(&self, flags: &str) -> Outcome {
        self.prosrs(&format!("resume {RUN} {flags}")).finish()
    }

    /// The default run's rows, by id.
    pub fn log(&self) -> Vec<Row> {
        self.log_of(RUN)
    }

    /// A run's whole rows, by id; none while it has no log.
    pub fn log_of(&self, run: &str) -> Vec<Row> {
        let text = fs::read_to_string(self.path(run).join("evaluations.csv")).unwrap_or_default();
        let whole_lines = &text[..text.rfind('\n').unwrap_or(0)];
        let mut reader = csv::Reader::from_reader(whole_lines.as_bytes());
        let mut rows: Vec<Row> = reader.deserialize().map(|cells| Row(cells.unwrap())).collect();
        rows.sort_by_key(Row::id);
        rows
    }

    fn call(&self, program: &str) -> Call {
        let mut command = Command::new(program);
        command.current_dir(&self.root).env_remove("RUST_LOG").process_group(0);
        Call { command, stdin: Vec::new() }
    }
}

/// One row of a log. Index it by a column's name.
#[derive(Clone, Debug, PartialEq)]
pub struct Row(BTreeMap<String, String>);

impl Row {
    pub fn id(&self) -> u64 {
        self["id"].parse().unwrap()
    }

    #[track_caller]
    pub fn number(&self, column: &str) -> f64 {
        self[column].parse().unwrap_or_else(|_| panic!("no number in `{column}` of {self:?}"))
    }
}

impl std::ops::Index<&str> for Row {
    type Output = str;

    #[track_caller]
    fn index(&self, column: &str) -> &str {
        self.0.get(column).unwrap_or_else(|| panic!("no column `{column}` in {self:?}"))
    }
}

/// One column of a log.
pub fn column<'a>(rows: &'a [Row], name: &str) -> Vec<&'a str> {
    rows.iter().map(|row| &row[name]).collect()
}

/// The part of a log that the same seed repeats.
pub fn without_times(mut rows: Vec<Row>) -> Vec<Row> {
    for Row(cells) in &mut rows {
        cells.retain(|name, _| name != "started" && name != "seconds");
    }
    rows
}

/// A command that is yet to start.
#[must_use]
pub struct Call {
    command: Command,
    stdin: Vec<u8>,
}

impl Call {
    pub fn arg(mut self, argument: impl AsRef<OsStr>) -> Self {
        self.command.arg(argument);
        self
    }

    pub fn env(mut self, name: &str, value: impl AsRef<OsStr>) -> Self {
        self.command.env(name, value);
        self
    }

    pub fn stdin(self, input: impl Into<Vec<u8>>) -> Self {
        Self { stdin: input.into(), ..self }
    }

    pub fn finish(self) -> Outcome {
        self.spawn().finish()
    }

    /// Its streams are files, which never fill up and can be read while it runs.
    pub fn spawn(mut self) -> Running {
        let [mut stdin, stdout, stderr] = [(); 3].map(|()| tempfile::tempfile().unwrap());
        stdin.write_all(&self.stdin).and_then(|()| stdin.rewind()).unwrap();
        self.command.stdin(stdin);
        self.command.stdout(stdout.try_clone().unwrap()).stderr(stderr.try_clone().unwrap());
        Running { child: self.command.spawn().unwrap(), stdout, stderr }
    }
}

/// A command under way. Dropping it kills it.
#[must_use]
pub struct Running {
    child: Child,
    stdout: File,
    stderr: File,
}

impl Running {
    pub fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.child.id() as i32), signal).unwrap();
    }

    #[track_caller]
    pub fn wait_until_it_says(&self, text: &str) {
        wait_until(&format!("stderr says `{text}`"), || contents(&self.stderr).contains(text));
    }

    pub fn has_ended(&mut self) -> bool {
        self.child.try_wait().unwrap().is_some()
    }

    /// With SIGKILL.
    pub fn kill(self) -> Outcome {
        self.signal(Signal::SIGKILL);
        self.finish()
    }

    #[track_caller]
    pub fn finish(mut self) -> Outcome {
        wait_until("the command ends", || self.has_ended());
        let status = self.child.wait().unwrap();
        Outcome {
            code: status.code().or(status.signal().map(|signal| -signal)).unwrap(),
            stdout: contents(&self.stdout),
            stderr: contents(&self.stderr),
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
        if std::thread::panicking() {
            eprintln!("stderr of the command under way:\n{}", contents(&self.stderr));
        }
    }
}

/// Read without moving the offset, which the writer shares.
fn contents(file: &File) -> String {
    let mut bytes = vec![0; file.metadata().unwrap().len() as usize];
    file.read_exact_at(&mut bytes, 0).unwrap();
    String::from_utf8_lossy(&bytes).into_owned()
}

/// How a command ended.
pub struct Outcome {
    /// Minus the signal's number, if one killed it.
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    #[track_caller]
    pub fn succeeds(self) -> Self {
        self.exits(0)
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, code, "wrong exit status\n{self}");
        self
    }

    /// On stderr.
    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(self.stderr.contains(text), "stderr lacks `{text}`\n{self}");
        self
    }

    #[track_caller]
    pub fn never_says(self, text: &str) -> Self {
        assert!(!self.stderr.contains(text), "stderr holds `{text}`\n{self}");
        self
    }

    /// On stdout.
    #[track_caller]
    pub fn prints(self, text: &str) -> Self {
        assert!(self.stdout.contains(text), "stdout lacks `{text}`\n{self}");
        self
    }

    /// All of stdout, as one value.
    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|cause| panic!("{cause}\n{self}"))
    }
}

impl std::fmt::Display for Outcome {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "--- stdout\n{}--- stderr\n{}", self.stdout, self.stderr)
    }
}

#[track_caller]
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let began = Instant::now();
    while !holds() {
        assert!(began.elapsed() < PATIENCE, "gave up waiting until {what}");
        std::thread::sleep(
            (began.elapsed() / 20).clamp(Duration::from_millis(2), PATIENCE / 3_600),
        );
    }
}

/// A zombie counts as gone: in a container nothing may ever collect it.
pub fn is_alive(process: &str) -> bool {
    let state = fs::read_to_string(format!("/proc/{process}/stat")).unwrap_or_default();
    kill(Pid::from_raw(process.parse().unwrap()), None).is_ok() && !state.contains(") Z ")
}

/// A script that notes its start in the file `started`, and prints `x`. Evaluations after the
/// first `free` wait until the file `go` exists.
pub fn gated(free: u64) -> String {
    format!(
        "echo {{id}} {{seed}} {{x}} {{dir}} >> started
         until [ {{id}} -le {free} ] || [ -e go ]; do sleep 0.02; done
         echo {{x}}"
    )
}

impl Project {
    #[track_caller]
    pub fn wait_for_lines(&self, path: &str, count: usize) {
        wait_until(&format!("{path} has {count} lines"), || self.lines(path).len() >= count);
    }

    /// Waits until the processes whose ids are listed in a file have ended.
    #[track_caller]
    pub fn wait_until_gone(&self, path: &str) {
        let list = self.read(path);
        wait_until("the processes are gone", || !list.split_whitespace().any(is_alive));
    }
}

pub fn distinct<T: Ord>(items: impl IntoIterator<Item = T>) -> usize {
    items.into_iter().collect::<std::collections::BTreeSet<_>>().len()
}

pub fn utf16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[track_caller]
pub fn number(value: &serde_json::Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}
