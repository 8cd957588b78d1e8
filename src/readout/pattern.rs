//! The three ways to say where a result is.

use std::ops::RangeInclusive;
use std::sync::LazyLock;

use regex::bytes::{Regex, RegexBuilder};

use super::json;
use crate::text::number::{self, Number};
use crate::text::phrase::one_line;

const LONGEST_NUMBER_LINE: usize = 1_000;
const LONGEST_QUOTE: usize = 200;

#[derive(Clone, Debug)]
pub enum Pattern {
    /// The last line that is a number alone, or a JSON object with an `objective` key.
    LastNumber,
    /// The first group of the last match.
    Regex(Regex),
    /// A dotted path in the last JSON object that has it.
    Key(String),
}

/// The text that a pattern picked, and the number in it or why there is none.
#[derive(Clone, Debug, PartialEq)]
pub struct Found {
    pub text: String,
    pub number: Result<f64, String>,
    /// The text says outright that there is no number, as `nan` and `null` do.
    pub is_missing: bool,
}

impl Found {
    /// Reads `value`, which was picked out of `context`.
    pub fn new(value: &str, context: &[u8]) -> Self {
        let shown = one_line(value, 60);
        let parsed = number::parse_printed(value);
        let number = match parsed {
            Number::Finite(number) => Ok(number),
            Number::Missing => Err(format!("the result is `{shown}`, not a finite number")),
            Number::Ambiguous => Err(format!(
                "the comma in `{shown}` is ambiguous: print a decimal point and no thousands separator"
            )),
            Number::Other => Err(format!("the result `{shown}` is not a number")),
        };
        Self {
            text: one_line(&String::from_utf8_lossy(context), LONGEST_QUOTE),
            number,
            is_missing: parsed == Number::Missing,
        }
    }
}

impl Pattern {
    pub fn regex(pattern: &str) -> Result<Self, String> {
        let regex = RegexBuilder::new(pattern)
            .multi_line(true)
            .build()
            .map_err(|error| error.to_string())?;
        if regex.captures_len() < 2 {
            return Err("the regex has no group in round brackets".to_owned());
        }
        Ok(Self::Regex(regex))
    }

    /// The last result in `text` that ends within `ends`.
    pub(super) fn last(&self, text: &[u8], ends: &RangeInclusive<usize>) -> Option<Found> {
        match self {
            Self::Regex(regex) => last_match(regex, text, ends),
            Self::Key(path) => last_key(text, ends, path, |_| true).map(|(_, found)| found),
            Self::LastNumber => {
                let starts_line = |start: usize| {
                    text[..start]
                        .iter()
                        .rev()
                        .take_while(|&&byte| byte != b'\n')
                        .all(|byte| !byte.is_ascii_graphic())
                };
                let object = last_key(text, ends, "objective", starts_line);
                let after = object.as_ref().map_or(*ends.start(), |(end, _)| *end);
                last_number_line(text, &(after..=*ends.end())).or(object.map(|(_, found)| found))
            }
        }
    }

    /// Says that nothing was found in `source`, and what to try.
    pub fn describe_absence(&self, source: &str) -> String {
        match self {
            Self::LastNumber => format!(
                "no result: no line of {source} is a number alone (print one, or set `regex` under [objective])"
            ),
            Self::Regex(regex) => {
                format!("no result: the regex `{regex}` matches nothing in {source}")
            }
            Self::Key(path) => {
                format!("no result: no JSON object in {source} has the key `{path}`")
            }
        }
    }
}

fn last_number_line(text: &[u8], ends: &RangeInclusive<usize>) -> Option<Found> {
    let mut next_end = text.len();
    for line in text.rsplit(|&byte| byte == b'\n') {
        let end = next_end;
        next_end = end.saturating_sub(line.len() + 1);
        if end < *ends.start() {
            break;
        }
        let trimmed = trim_noise(line);
        if could_be_number(trimmed) && end <= *ends.end() && trimmed.len() <= LONGEST_NUMBER_LINE {
            let line = String::from_utf8_lossy(trimmed);
            let value = line.trim_matches(is_noise);
            if number::parse_printed(value) != Number::Other {
                return Some(Found::new(value, value.as_bytes()));
            }
        }
    }
    None
}

/// Judged by its two ends alone, which spares most log lines the parser.
fn could_be_number(line: &[u8]) -> bool {
    match line.last() {
        Some(b'0'..=b'9' | b'.') => !line[0].is_ascii_alphabetic(),
        last => last.is_some_and(|last| b")]nNfFyYeElLaAd".contains(last)),
    }
}

fn is_noise(c: char) -> bool {
    c.is_whitespace() || c.is_control() || matches!(c, char::REPLACEMENT_CHARACTER | '\u{feff}')
}

/// Drops blanks, control bytes and invalid UTF-8 from both ends.
fn trim_noise(line: &[u8]) -> &[u8] {
    if line.first().is_none_or(u8::is_ascii_graphic) && line.last().is_none_or(u8::is_ascii_graphic)
    {
        return line;
    }
    let (mut kept, mut at) = (None, 0);
    for chunk in line.utf8_chunks() {
        let valid = chunk.valid();
        if let Some(first) = valid.find(|c| !is_noise(c)) {
            let start = kept.map_or(at + first, |(start, _)| start);
            kept = Some((start, at + valid.trim_end_matches(is_noise).len()));
        }
        at += valid.len() + chunk.invalid().len();
    }
    kept.map_or(&[], |(start, end)| &line[start..end])
}

fn last_key(
    text: &[u8],
    ends: &RangeInclusive<usize>,
    path: &str,
    may_start_at: impl Fn(usize) -> bool,
) -> Option<(usize, Found)> {
    // Parsing is the slow part, so objects that cannot hold the key are passed over.
    let word = path
        .split(|c: char| !c.is_ascii_alphabetic())
        .max_by_key(|word| word.len())
        .unwrap_or_default();
    let mentions_key = |object: &[u8]| {
        word.is_empty() || object.windows(word.len()).any(|window| window == word.as_bytes())
    };
    json::objects(text)
        .into_iter()
        .rev()
        .filter(|span| ends.contains(&span.end) && may_start_at(span.start))
        .find_map(|span| {
            let object = Some(&text[span.clone()]).filter(|object| mentions_key(object))?;
            let value = json::text_of(json::lookup(&json::parse(object)?, path)?);
            Some((span.end, Found::new(&value, object)))
        })
}

fn last_match(regex: &Regex, text: &[u8], ends: &RangeInclusive<usize>) -> Option<Found> {
    static MORE_DIGITS: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"^(?:[0-9]|[.,][0-9]|\.?[eEdD][-+]?[0-9]|[-+][0-9]{3}\b)")
            .expect("a valid pattern")
    });

    let whole = regex.find_iter(text).filter(|found| ends.contains(&found.end())).last()?;
    let groups = regex.captures_at(text, whole.start())?;
    // With alternatives, the first group is the first that took part.
    let group = groups.iter().skip(1).flatten().next().unwrap_or(whole);
    let captured = String::from_utf8_lossy(trim_noise(group.as_bytes()));
    let bare = captured.trim_end_matches([',', ';', '.', '}', ']', ')']).trim_matches(['"', '\'']);
    let value = if number::parse_printed(&captured) == Number::Other { bare } else { &captured };
    let mut found = Found::new(value, whole.as_bytes());

    let cut_before = group.start() == whole.start()
        && matches!(text[..group.start()].last(), Some(b'0'..=b'9' | b'.' | b'-'));
    let after = &text[group.end()..];
    let next_field = after.starts_with(b",") && (value.contains('.') || group.end() < whole.end());
    let cut_after = group.as_bytes().last().is_some_and(u8::is_ascii_digit)
        && MORE_DIGITS.is_match(after)
        && !next_field;
    if found.number.is_ok() && (cut_before || cut_after) {
        found.number = Err(format!(
            r"the regex captured `{value}`, which is only part of a number: capture with (\S+)"
        ));
    }
    Some(found)
}
