//! One request for a job, and the folder that holds what became of it.
//!
//! | File | Writer | Holds |
//! |---|---|---|
//! | `job.sh` | prosrs | the script |
//! | `receipt` | sbatch | the job's id, or an error; locked for as long as sbatch lives |
//! | `owner` | the job, or prosrs to revoke it | the job's id and when it started |
//! | `process.*` | the job | the command's process id, to pass signals on to |
//! | `preparing` | the job | nothing; it is there from the start of `prepare` to its success |
//! | `log` | Slurm | why it ended the job |
//! | `outcome` | the job | how the command ended |

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use jiff::Timestamp;
use tokio::process::{Child, Command};

use super::receipt::Receipt;
use crate::error::{Error, Result};

/// These files are a few lines long, unless something that should not has written to them.
const LONGEST_RECORD: u64 = 1 << 20;
const REVOKED: &str = "revoked\n";

pub struct Submission(PathBuf);

/// What a job leaves when its command has ended.
#[derive(Clone, Debug)]
pub struct Outcome {
    pub exit: Exit,
    started: Timestamp,
    ended: Timestamp,
    /// Of the files to read, as the node saw them.
    pub sizes: Vec<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Exit {
    /// The command ended by itself, with this status, or with one of `ok_exit_codes` if this is 0.
    Status(u8),
    /// It ended with 0, which `ok_exit_codes` does not list.
    UnlistedZero,
    /// The job was signalled, so nothing that the command printed can be believed.
    Stopped,
    /// The command ran longer than the evaluator's `timeout`.
    Timeout,
    /// It reached this cap of `timeout_factor`.
    Cut(Duration),
}

impl Submission {
    pub fn at(folder: PathBuf) -> Self {
        Self(folder)
    }

    pub fn folder(&self) -> &Path {
        &self.0
    }

    /// What it is known by in the queue.
    pub fn name(&self) -> &str {
        self.0.file_name().and_then(|name| name.to_str()).unwrap_or_default()
    }

    pub fn script(&self) -> PathBuf {
        self.0.join("job.sh")
    }

    pub fn log(&self) -> PathBuf {
        self.0.join("log")
    }

    /// `sbatch` writes its answer straight to disk, so it is kept even if prosrs dies meanwhile.
    pub fn send(&self, sbatch: &mut Command) -> io::Result<Child> {
        let path = self.0.join("receipt");
        File::create(&path)?;
        let receipt = File::options().append(true).open(path)?;
        // Where the file system has no locks, `revoke` still keeps the evaluation from running twice.
        let _ = receipt.try_lock();
        sbatch.stdout(receipt.try_clone()?).stderr(receipt).spawn()
    }

    /// Waits for an `sbatch` that has outlived the prosrs that started it.
    pub async fn sent(&self) {
        let is_locked =
            |receipt: File| matches!(receipt.try_lock_shared(), Err(TryLockError::WouldBlock));
        while File::open(self.0.join("receipt")).is_ok_and(is_locked) {
            tokio::time::sleep(Duration::from_millis(100)).await;
        }
    }

    pub fn receipt(&self) -> Receipt {
        Receipt::parse(&self.read("receipt"))
    }

    /// Makes sure that a job that has not started never will. Returns false if it has started.
    pub fn revoke(&self) -> Result<bool> {
        let owner = self.0.join("owner");
        match File::create_new(&owner).and_then(|mut file| file.write_all(REVOKED.as_bytes())) {
            Ok(()) => Ok(true),
            Err(cause) if cause.kind() == ErrorKind::AlreadyExists => {
                Ok(self.read("owner") == REVOKED)
            }
            // Without its folder a job has no script.
            Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(true),
            Err(cause) => Err(Error::io("create", &owner, &cause)),
        }
    }

    /// Makes sure that a job that has ended does not run again, should someone requeue it.
    pub fn retire(&self) {
        // Failing that, it would only waste its allocation: its outcome is never read.
        let _ = fs::write(self.0.join("owner"), REVOKED);
    }

    /// The id of the job that has started, and when it last did.
    pub fn owner(&self) -> Option<(String, Timestamp)> {
        let text = self.read("owner");
        let (id, started) = text.trim_end().split_once(' ')?;
        Some((id.to_owned(), timestamp(started)?))
    }

    pub fn job_id(&self) -> Option<String> {
        match self.receipt() {
            Receipt::Accepted(id) => Some(id),
            _ => self.owner().map(|(id, _)| id),
        }
    }

    pub fn outcome(&self) -> Option<Outcome> {
        refresh(&self.0);
        let text = self.read("outcome");
        let [ending, status, started, ended, sizes @ ..] =
            &text.split_whitespace().collect::<Vec<_>>()[..]
        else {
            return None;
        };
        let exit = match *ending {
            "exited" => Exit::Status(status.parse().ok()?),
            "unlisted" => Exit::UnlistedZero,
            "timeout" => Exit::Timeout,
            "cut" => Exit::Cut(Duration::try_from_secs_f64(status.parse().ok()?).ok()?),
            _ => Exit::Stopped,
        };
        let (started, ended) = (timestamp(started)?, timestamp(ended)?);
        Some(Outcome {
            exit,
            started,
            ended,
            sizes: sizes.iter().map(|size| size.parse().unwrap_or(0)).collect(),
        })
    }

    /// When the job last started and for how many seconds it ran. One that was killed before it
    /// could say so ran until Slurm wrote of that in the log.
    pub fn time_on_node(&self) -> Option<(Timestamp, f64)> {
        let until_logged = || {
            let (_, started) = self.owner()?;
            let logged = Timestamp::try_from(self.log().metadata().ok()?.modified().ok()?).ok()?;
            Some((started, logged))
        };
        let (started, ended) =
            self.outcome().map(|outcome| (outcome.started, outcome.ended)).or_else(until_logged)?;
        Some((started, ended.duration_since(started).as_secs_f64().max(0.0)))
    }

    /// Whether the job has begun `prepare`, and has not got past it.
    pub fn is_preparing(&self) -> bool {
        self.0.join("preparing").exists()
    }

    pub fn read_log(&self) -> String {
        self.read("log")
    }

    /// Empty if the file is not there.
    fn read(&self, name: &str) -> String {
        let mut bytes = Vec::new();
        let _ = File::open(self.0.join(name))
            .and_then(|file| file.take(LONGEST_RECORD).read_to_end(&mut bytes));
        String::from_utf8_lossy(&bytes).into_owned()
    }
}

/// NFS remembers that a file was missing until its folder is opened again.
pub fn refresh(folder: &Path) {
    let _ = fs::read_dir(folder);
}

/// From `date +%s.%N`, of which some systems know only the seconds.
fn timestamp(text: &str) -> Option<Timestamp> {
    let (seconds, fraction) = text.split_once('.')?;
    Timestamp::new(seconds.parse().ok()?, fraction.parse().unwrap_or(0)).ok()
}
