//! A wrong value, known by its key until it is given a line.

use std::ops::Range;
use std::path::Path;

use toml::de::{DeTable, DeValue};

use crate::error::Error;
use crate::space::Space;
use crate::template::{BUILT_IN, BadPlaceholder, Template};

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

    pub fn locate(self, file: &Path, text: &str) -> Error {
        match self.span(text) {
            Some(span) => {
                let within = self.needle.and_then(|needle| text[span.clone()].find(&needle));
                self.error.at_offset(file, text, span.start + within.unwrap_or(0))
            }
            None => self.error.in_file(file),
        }
    }

    /// Of the deepest part of the path that the file has.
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

/// Parses the text of the value at `path` as a template.
pub fn template(path: &[&str], text: &str, space: &Space) -> Result<Template, Invalid> {
    if text.contains('\0') {
        return Err(
            Invalid::new(path, "the text holds a NUL character").remedy("remove the \\u0000")
        );
    }
    checked_template(text, space).map_err(|bad| Invalid {
        needle: text[bad.offset..].split_inclusive('}').next().map(str::to_owned),
        ..Invalid::new(path, bad.fault).remedy(bad.remedy)
    })
}

/// A template whose names are known and whose formats suit their values.
pub fn checked_template(text: &str, space: &Space) -> Result<Template, BadPlaceholder> {
    let parameters = space.parameters();
    let known: Vec<&str> =
        parameters.iter().map(|parameter| parameter.name.as_str()).chain(BUILT_IN).collect();
    let template = Template::parse(text, &known)?;
    for placeholder in template.placeholders() {
        let name = &placeholder.name;
        let Some(index) = space.index_of(name) else { continue };
        if space.condition(index).is_some_and(|condition| condition.otherwise.is_none()) {
            return Err(BadPlaceholder {
                offset: placeholder.offset,
                fault: format!("`{{{name}}}` has no value where `{name}` is inactive"),
                remedy: format!("give `{name}` a value for those points, as in `otherwise = 0`"),
            });
        }
        if let Some(format) = placeholder.format
            && let Some(value) =
                space.extreme_inputs(index).iter().find(|value| !format.suits(value))
        {
            return Err(BadPlaceholder {
                offset: placeholder.offset,
                fault: format!("the format of `{{{name}}}` does not suit its value {value}"),
                remedy: "use d for integers, e, f or g for any number, and s for text".to_owned(),
            });
        }
    }
    Ok(template)
}
