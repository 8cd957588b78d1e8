//! A wrong value, known by its key until it is given a line.

use std::ops::Range;
use std::path::Path;

use toml::de::{DeTable, DeValue};

use crate::error::Error;

pub struct Invalid {
    /// Table keys and array indices, from the top of the file.
    path: Vec<String>,
    /// Text within the value to point at.
    needle: Option<String>,
    error: Box<Error>,
}

impl Invalid {
    pub fn new(path: &[&str], fault: impl Into<String>) -> Self {
        Self {
            path: path.iter().map(|&key| key.to_owned()).collect(),
            needle: None,
            error: Error::input(fault).into(),
        }
    }

    pub fn remedy(self, remedy: impl Into<String>) -> Self {
        Self { error: self.error.remedy(remedy).into(), ..self }
    }

    /// Points at the first place within the value where this text stands.
    pub fn pointing_at(self, text: &str) -> Self {
        Self { needle: Some(text.to_owned()), ..self }
    }

    pub fn locate(self, file: &Path, text: &str) -> Error {
        match self.span(text) {
            Some(span) => {
                let within = self.needle.and_then(|needle| text[span.clone()].find(&needle));
                self.error.at_offset(file, text, span.start + within.unwrap_or(0))
            }
            None => self.error.in_file(file),
        }
    }

    /// Where the value is in the file. If its key is missing, where the nearest table around it is.
    fn span(&self, text: &str) -> Option<Range<usize>> {
        let document = DeValue::Table(DeTable::parse(text).ok()?.into_inner());
        let (mut value, mut span) = (&document, None);
        for key in &self.path {
            let child = value.get(key.as_str()).or_else(|| value.get(key.parse::<usize>().ok()?));
            let Some(child) = child else { break };
            (value, span) = (child.get_ref(), Some(child.span()));
        }
        span
    }
}
