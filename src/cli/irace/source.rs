//! irace's files as text, and what is said about their lines.

use std::fmt;
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use indexmap::IndexSet;

use crate::error::{Error, Result};
use crate::text::encoding;

/// In MiB, for every file but a list of instances.
pub const LARGEST_FILE: u64 = 1;

#[derive(Clone)]
pub struct Place {
    pub file: PathBuf,
    /// None for a setting that the file leaves at its default.
    pub line: Option<usize>,
}

impl Place {
    pub fn error(&self, fault: impl Into<String>, remedy: impl Into<String>) -> Error {
        let error = Error::input(fault).remedy(remedy);
        match self.line {
            Some(line) => error.at_line(&self.file, line),
            None => error.in_file(&self.file),
        }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.file.display())?;
        self.line.map_or(Ok(()), |line| write!(f, ", line {line}"))
    }
}

/// All that is left out or changed. Each note is both shown and written into the problem file.
#[derive(Default)]
pub struct Notes(pub IndexSet<String>);

impl Notes {
    pub fn add(&mut self, place: &Place, note: impl fmt::Display) {
        self.0.insert(format!("{place}: {note}"));
    }
}

pub struct Source {
    path: PathBuf,
    pub text: String,
}

impl Source {
    /// `named_at` is the line that asks for this file.
    pub fn read(path: &Path, mebibytes: u64, named_at: Option<&Place>) -> Result<Self> {
        let unreadable = |cause: &dyn fmt::Display| {
            let fault = format!("cannot read {}: {cause}", path.display());
            match named_at {
                Some(place) => place.error(fault, "give a path from the scenario's folder"),
                None => Error::input(fault).remedy("name irace's scenario, such as scenario.txt"),
            }
        };
        if !fs::metadata(path).map_err(|cause| unreadable(&cause))?.is_file() {
            return Err(unreadable(&"it is no ordinary file"));
        }
        let (mut bytes, most) = (Vec::new(), mebibytes << 20);
        File::open(path)
            .and_then(|file| file.take(most + 1).read_to_end(&mut bytes))
            .map_err(|cause| unreadable(&cause))?;
        if bytes.len() as u64 > most {
            let fault = format!("the file is larger than the limit of {mebibytes} MiB");
            return Err(Error::input(fault).in_file(path).remedy("check that it is the right one"));
        }
        let encoding::Decoded { text, guessed } = encoding::decode(&bytes);
        let source = Self { path: path.to_owned(), text };
        if let Some(index) = source.text.lines().position(|line| line.contains('\0')) {
            return Err(source.place(index + 1).error("this is not text", "give a text file"));
        }
        // The runner would get other bytes than irace gave it.
        if guessed && let Some((place, _)) = source.lines().find(|(_, line)| !line.is_ascii()) {
            return Err(place.error("this line is not UTF-8", "save the file as UTF-8"));
        }
        Ok(source)
    }

    pub fn place(&self, line: usize) -> Place {
        Place { file: self.path.clone(), line: Some(line) }
    }

    /// Those that say something. For irace a `#` starts a comment even within quotes.
    pub fn lines(&self) -> impl Iterator<Item = (Place, &str)> {
        let lines = self.text.lines().map(|line| line.split('#').next().unwrap_or(line).trim());
        let lines = lines.zip(1..).filter(|(line, _)| !line.is_empty());
        lines.map(|(line, number)| (self.place(number), line))
    }
}
