//! The arguments that a shell would make of irace's command line, which is one pasted text.

use std::sync::LazyLock;

use regex::Regex;

use super::source::Place;
use crate::error::Result;
use crate::text::phrase::one_line;

/// It stands on both sides of a placeholder's name. No file that is read holds one.
const MARK: char = '\0';

/// A placeholder in a text that is yet to be split and escaped.
pub fn hole(name: &str) -> String {
    format!("{MARK}{name}{MARK}")
}

/// A path that is written from the problem file's folder, made to work from any folder.
pub fn rooted(path: &str) -> String {
    match path {
        "." => hole("root"),
        _ if path.starts_with('/') => path.to_owned(),
        _ => format!("{}/{path}", hole("root")),
    }
}

/// What the shell would expand or run is refused, since passing it as text would differ unseen.
pub fn split(text: &str, place: &Place) -> Result<Vec<String>> {
    let shown = || one_line(&text.split(MARK).step_by(2).collect::<Vec<_>>().join("…"), 60);
    let mut words = Vec::new();
    let (mut word, mut quote, mut rest) = (None::<String>, None, text.chars().peekable());
    while let Some(character) = rest.next() {
        let literal = match (quote, character) {
            (Some(open), _) if open == character => {
                quote = None;
                continue;
            }
            (Some('\''), _) => character,
            (Some(_), '\\') => rest.next_if(|next| "$`\"\\".contains(*next)).unwrap_or('\\'),
            (None, '\\') if let Some(next) = rest.next_if(|next| *next != MARK) => next,
            (None, '\'' | '"') => {
                quote = Some(character);
                word.get_or_insert_default();
                continue;
            }
            (None, ' ' | '\t') => {
                words.extend(word.take());
                continue;
            }
            (None, '~' | '#') if word.is_some() => character,
            (_, '$' | '`')
            | (None, '~' | '#' | '\\' | '\n' | ';' | '&' | '|' | '<' | '>' | '(' | ')') => {
                return Err(place.error(
                    format!("irace's shell would act on the {character:?} in `{}`", shown()),
                    "write what it stands for, or put it in single quotes to pass it as text",
                ));
            }
            _ => character,
        };
        word.get_or_insert_default().push(literal);
    }
    if quote.is_some() {
        return Err(place.error(format!("a quote is never closed in `{}`", shown()), "close it"));
    }
    words.extend(word);
    if words.iter().any(|word| word.contains("$\0")) {
        let fault = format!("prosrs cannot put a value right after the `$` of `{}`", shown());
        return Err(place.error(fault, "have the runner add the `$`"));
    }
    Ok(words)
}

/// A word as the problem file writes it, where the user's own braces must not be placeholders.
pub fn template(word: &str) -> String {
    static BRACED: LazyLock<Regex> = LazyLock::new(|| {
        let pattern =
            r"\{[\p{Alphabetic}_][-\p{Alphabetic}\p{N}_.]*(:[-\p{Alphabetic}\p{N}_.:<>+%]*)?\}";
        Regex::new(pattern).expect("the pattern is valid")
    });
    let piece = |(index, piece): (usize, &str)| match index % 2 {
        0 => BRACED.replace_all(piece, "{$0}").into_owned(),
        _ => format!("{{{piece}}}"),
    };
    word.split(MARK).enumerate().map(piece).collect()
}
