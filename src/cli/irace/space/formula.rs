//! Comparisons that are joined by `and` and `or` alone.
//!
//! Without `not`, a comparison with an inactive parameter cannot help to make a formula true. So a
//! formula means the same in a `when`, where that is false, and in a constraint, where it is unknown.

use indexmap::IndexSet;

use super::Translated;

/// A translation can repeat its parts, and so double with each level.
const LONGEST: usize = 50_000;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Formula {
    Always(bool),
    Written { text: String, has_or: bool },
}

impl Formula {
    pub fn comparison(text: String) -> Self {
        Self::Written { text, has_or: false }
    }

    /// With `and` if `needs_all`, and otherwise with `or`.
    pub fn join(
        needs_all: bool,
        parts: impl IntoIterator<Item = Translated<Self>>,
    ) -> Translated<Self> {
        let (mut kept, mut length) = (IndexSet::new(), 0);
        for part in parts {
            match part? {
                Self::Always(truth) if truth == needs_all => {}
                decisive @ Self::Always(_) => return Ok(decisive),
                Self::Written { text, has_or } => {
                    length = bounded(length + text.len())?;
                    kept.insert((text, has_or));
                }
            }
        }
        if kept.len() < 2 {
            let only = kept.pop().map(|(text, has_or)| Self::Written { text, has_or });
            return Ok(only.unwrap_or(Self::Always(needs_all)));
        }
        let bracketed =
            |(text, has_or)| if needs_all && has_or { format!("({text})") } else { text };
        let text = Vec::from_iter(kept.into_iter().map(bracketed)).join(if needs_all {
            " and "
        } else {
            " or "
        });
        Ok(Self::Written { text, has_or: !needs_all })
    }

    pub fn text(&self) -> Option<&str> {
        if let Self::Written { text, .. } = self { Some(text) } else { None }
    }
}

pub fn bounded(length: usize) -> Translated<usize> {
    if length > LONGEST {
        return Err(format!("it would be longer than the limit of {LONGEST} characters"));
    }
    Ok(length)
}
