//! Text for `sh`: single words, and scripts with values in them.

mod inline;
mod lexer;
mod script;

use std::path::Path;

pub use inline::{PASS_ARGUMENTS, loses_arguments_after};
pub use script::Script;

/// `text` as one shell word. A control character is spelled with `printf`, so that the word is
/// safe to show on a terminal and survives being pasted.
pub fn quote(text: &str) -> String {
    if is_plain(text) {
        return text.to_owned();
    }
    let spelled = |character: char| match character {
        '\'' => r"'\''".to_owned(),
        _ if crate::text::printable::is_hazard(character) => {
            let bytes = character.to_string().into_bytes();
            let octal: String = bytes.iter().map(|byte| format!(r"\{byte:03o}")).collect();
            format!("'\"$(printf '{octal}')\"'")
        }
        _ => character.to_string(),
    };
    format!("'{}'", String::from_iter(text.chars().map(spelled)))
}

/// A path as one shell word.
pub fn quote_path(path: &Path) -> String {
    quote(&path.to_string_lossy())
}

/// Whether the text is one word with no character that the shell treats specially.
fn is_plain(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || "_-+.,/:=@%".contains(c))
}

#[cfg(test)]
mod tests;
