//! Input files that are filled in for each evaluation.

use std::ffi::{OsStr, OsString};
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};
use tracing::warn;

use crate::error::{Error, Result};
use crate::space::{Space, Value};
use crate::spec::{Problem, checked_template};
use crate::template::Template;

/// Every byte outside the placeholders is written as it was read, line endings included.
pub struct InputFile {
    source: PathBuf,
    output: OsString,
    template: Template,
    encoding: &'static Encoding,
    executable: bool,
}

impl InputFile {
    pub fn load(source: &Path, output: &OsStr, problem: &Problem) -> Result<Self> {
        let unreadable = |cause| {
            Error::unreadable(source, &cause)
                .remedy("correct `templates`; paths are relative to the problem file")
        };
        let bytes = fs::read(source).map_err(unreadable)?;
        if bytes.contains(&0) {
            return Err(Error::input("the template is UTF-16 or binary")
                .in_file(source)
                .remedy("save it with the encoding UTF-8"));
        }
        // Windows-1252 carries the bytes of any other code page through unchanged.
        let encoding = if str::from_utf8(&bytes).is_ok() { UTF_8 } else { WINDOWS_1252 };
        let (text, _) = encoding.decode_without_bom_handling(&bytes);
        let template = checked_template(&text, problem).map_err(|bad| {
            Error::input(bad.fault).at_offset(source, &text, bad.offset).remedy(bad.remedy)
        })?;
        let executable =
            fs::metadata(source).map_err(unreadable)?.permissions().mode() & 0o100 != 0;
        Ok(Self {
            source: source.to_owned(),
            output: output.to_owned(),
            template,
            encoding,
            executable,
        })
    }

    pub fn uses(&self, name: &str) -> bool {
        self.template.uses(name)
    }

    pub fn mentions(&self, text: &str) -> bool {
        self.template.to_string().contains(text)
    }

    pub fn write(&self, dir: &Path, value_of: impl Fn(&str) -> Value) -> Result<()> {
        let (path, text) = (dir.join(&self.output), self.template.fill(value_of));
        let (bytes, _, lossy) = self.encoding.encode(&text);
        if lossy {
            return Err(Error::input(
                "a value cannot be written in the template's legacy code page",
            )
            .in_file(&self.source)
            .remedy("save the template with the encoding UTF-8"));
        }
        fs::write(&path, bytes)
            .and_then(|()| {
                if self.executable {
                    fs::set_permissions(&path, Permissions::from_mode(0o755))
                } else {
                    Ok(())
                }
            })
            .map_err(|cause| Error::io("write", &path, &cause))
    }

    /// A number wider than its field shifts the rest of a fixed-width line.
    pub fn warn_of_overflow(&self, space: &Space) {
        for placeholder in self.template.placeholders() {
            if let Some(width) = placeholder.format.and_then(|format| format.width)
                && let Some(parameter) =
                    space.parameters().iter().find(|parameter| parameter.name == placeholder.name)
                && let Some(text) = parameter
                    .domain
                    .extremes()
                    .iter()
                    .map(|value| placeholder.show(value))
                    .find(|text| text.chars().count() > width)
            {
                warn!(
                    "in {}, `{}` can be `{text}`, which overflows its width of {width}: widen the field or give it fewer digits",
                    self.source.display(),
                    parameter.name
                );
            }
        }
    }
}
