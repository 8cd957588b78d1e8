//! The text of the command and of the files that it names, which hints at what the program is.

use std::fs::File;
use std::io::Read;

use super::{Job, Setup};

/// How much of each file is read.
const HEAD_BYTES: u64 = 1 << 20;

impl Setup {
    /// A job in the middle of the space, for questions that any point would answer alike.
    pub(super) fn sample_job(&self) -> Job {
        let point = self.space.decode(&vec![0.5; self.space.dimension()]);
        Job {
            id: 1,
            seed: 0,
            slot: 0,
            point,
            dir: self.root.clone(),
            point_id: 1,
            point_dir: None,
            instance: None,
            cap: None,
        }
    }

    /// Each word of the job's command on a line, followed by the file of that name if there is one.
    pub(super) fn sources(&self, job: &Job) -> String {
        let invocation = self.invocation(job);
        let mut bytes = Vec::new();
        for word in invocation.typed_words() {
            bytes.extend(format!("\n{word}\n").bytes());
            let path = invocation.workdir.join(word);
            if path.is_file() {
                // A file that cannot be read only gives no hint.
                let _ = File::open(path).and_then(|it| it.take(HEAD_BYTES).read_to_end(&mut bytes));
            }
        }
        String::from_utf8_lossy(&bytes).into_owned()
    }
}
