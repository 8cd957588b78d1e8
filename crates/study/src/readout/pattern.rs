//! The three ways to say where a result is.

use std::cmp::Reverse;
use std::ops::{Range, RangeInclusive};

use super::{Found, Pick, Units, ValueRegex, json};
use crate::text::number::{self, Number};

const LONGEST_NUMBER_LINE: usize = 1_000;

#[derive(Clone, Debug, PartialEq)]
pub enum Pattern {
    /// A line that is a number alone, or a JSON object with an `objective` key.
    LastNumber,
    /// A group of a match.
    Regex(ValueRegex),
    /// A dotted path in a JSON object that has it.
    Key(String),
}

/// How one number is read from a text.
#[derive(Clone, Debug, PartialEq)]
pub struct Reader {
    pub pattern: Pattern,
    pub pick: Pick,
    pub units: Option<Units>,
}

impl From<Pattern> for Reader {
    fn from(pattern: Pattern) -> Self {
        Self { pattern, pick: Pick::Last, units: None }
    }
}

impl Reader {
    /// Passes on the matches in `text` that end within `ends`, in order, each with where its
    /// number ends. With `is_last`, all but the last are not even read, which keeps up with a flood.
    pub(super) fn scan(
        &self,
        text: &[u8],
        ends: &RangeInclusive<usize>,
        is_last: bool,
        mut take: impl FnMut(usize, Found),
    ) {
        self.scan_all(text, ends, is_last, |end, found| {
            if !found.is_passed_over {
                take(end, found);
            }
        });
    }

    /// The same, with the numbers that a regex passes over among them.
    pub(super) fn scan_all(
        &self,
        text: &[u8],
        ends: &RangeInclusive<usize>,
        is_last: bool,
        mut take: impl FnMut(usize, Found),
    ) {
        let units = self.units;
        let wanted = if is_last { 1 } else { usize::MAX };
        let mut latest_first: Vec<(usize, Found)> = match &self.pattern {
            Pattern::Regex(regex) => {
                let matches = || regex.find_iter(text).filter(|it| ends.contains(&it.end()));
                let read = |whole| regex.read(text, whole, units);
                let misses = |start| {
                    let misses =
                        regex.near_misses(text, start).filter(|it| ends.contains(&it.end()));
                    Vec::from_iter(misses).into_iter()
                };
                let read_miss = |whole| regex.read_near_miss(text, whole, units);
                if !is_last {
                    let mut misses = misses(0).filter_map(read_miss).peekable();
                    for (end, found) in matches().filter_map(read) {
                        while let Some((end, miss)) = misses.next_if(|miss| miss.0 < end) {
                            take(end, miss);
                        }
                        take(end, found);
                    }
                    return misses.for_each(|(end, miss)| take(end, miss));
                }
                let whole = matches().last();
                // Where the group is optional, the last match may have no number.
                let last =
                    whole.and_then(|it| read(it).or_else(|| matches().filter_map(read).last()));
                let miss = misses(whole.map_or(0, |it| it.end())).rev().find_map(read_miss);
                // A `nan` takes the place of the match before it.
                let last = last.filter(|_| miss.as_ref().is_none_or(|(_, it)| it.is_passed_over));
                return last.into_iter().chain(miss).for_each(|(end, found)| take(end, found));
            }
            Pattern::Key(path) => {
                let objects =
                    json::objects(text).into_iter().rev().filter(|it| ends.contains(&it.end));
                objects
                    .filter_map(|it| Some((it.end, read_key(&text[it], path, units)?)))
                    .take(wanted)
                    .collect()
            }
            Pattern::LastNumber => {
                let objects = json::objects(text);
                let own_lines = objects
                    .iter()
                    .rev()
                    .filter(|it| ends.contains(&it.end) && starts_line(text, it.start));
                let read = |it: &Range<usize>| {
                    Some((it.end, read_key(&text[it.clone()], "objective", units)?))
                };
                let results: Vec<_> = own_lines.filter_map(read).take(wanted).collect();
                // The items of an array that is printed over several lines are no results.
                let is_in_object = |end: usize| {
                    let next = objects.get(objects.partition_point(|it| it.end <= end));
                    next.is_some_and(|it| {
                        it.contains(&end) && (!is_last || json::parse(&text[it.clone()]).is_some())
                    })
                };
                let lines = number_lines(text, ends, units).filter(|(end, _)| !is_in_object(*end));
                lines.take(wanted).chain(results).collect()
            }
        };
        latest_first.sort_by_key(|(end, _)| Reverse(*end));
        latest_first.into_iter().take(wanted).rev().for_each(|(end, found)| take(end, found));
    }
}

impl Pattern {
    pub fn regex(pattern: &str) -> Result<Self, String> {
        ValueRegex::new(pattern).map(Self::Regex)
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

fn starts_line(text: &[u8], start: usize) -> bool {
    let mut before = text[..start].iter().rev().take_while(|&&byte| byte != b'\n');
    before.all(|byte| !byte.is_ascii_graphic())
}

/// The lines that are a number alone, each with where it ends, from the last to the first.
fn number_lines(
    text: &[u8],
    ends: &RangeInclusive<usize>,
    units: Option<Units>,
) -> impl Iterator<Item = (usize, Found)> {
    let lines = text.rsplit(|&byte| byte == b'\n').scan(text.len(), |next_end, line| {
        let end = std::mem::replace(next_end, next_end.saturating_sub(line.len() + 1));
        (end >= *ends.start()).then(|| (end, trim_noise(line)))
    });
    let is_likely = move |line: &[u8]| {
        let has_unit = units.is_some() && matches!(line, [b'0'..=b'9' | b'-' | b'+' | b'.', ..]);
        (has_unit || could_be_number(line)) && line.len() <= LONGEST_NUMBER_LINE
    };
    lines.filter(move |(end, line)| end <= ends.end() && is_likely(line)).filter_map(
        move |(end, line)| {
            let line = String::from_utf8_lossy(line);
            let value = line.trim_matches(is_noise);
            let is_result = number::parse_printed(value) != Number::Other
                || units.is_some_and(|units| units.is_whole_of(value));
            is_result.then(|| (end, Found::read(value, value.as_bytes(), units)))
        },
    )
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
pub(super) fn trim_noise(line: &[u8]) -> &[u8] {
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

fn read_key(object: &[u8], path: &str, units: Option<Units>) -> Option<Found> {
    // Parsing is the slow part, so objects that cannot hold the key are passed over.
    let word = path
        .split(|c: char| !c.is_ascii_alphabetic())
        .max_by_key(|word| word.len())
        .unwrap_or_default();
    if !word.is_empty() && !object.windows(word.len()).any(|window| window == word.as_bytes()) {
        return None;
    }
    let Some(parsed) = json::parse(object) else {
        // Passing over it would make an earlier epoch the result.
        let text = String::from_utf8_lossy(object);
        // A word under the key is a setting, as in `'loss': 'mse'`.
        let has = |key: &str| {
            let spellings = [format!("\"{key}\":"), format!("'{key}':")];
            let mut values = spellings.iter().flat_map(|key| text.split(key).skip(1));
            values.any(|value| !value.trim_start().starts_with(['"', '\'']))
        };
        let has_key = has(path) || path.split('.').all(has);
        let number = Err(format!("the object that has `{path}` is not valid JSON"));
        return has_key.then(|| Found {
            number,
            is_missing: false,
            ..Found::read("", object, None)
        });
    };
    let value = json::text_of(json::lookup(&parsed, path)?);
    Some(Found::read(&value, object, units))
}
