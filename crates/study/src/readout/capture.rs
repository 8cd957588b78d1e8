//! The number in a regex's group, judged together with the text around it.

use std::ops::Range;
use std::sync::LazyLock;

use regex::bytes::{Match, Regex};

use super::pattern::trim_noise;
use super::{Found, Suffix, Units};
use crate::text::number::{self, Number};

/// How much of its line is kept on each side of a match, in bytes.
const CONTEXT: usize = 80;

static MORE_DIGITS: LazyLock<Regex> = LazyLock::new(|| {
    let exponent = r"\.?[eEdD][-+]?[0-9]|[-+][0-9]{3}(?:$|[^.\w])";
    let thousands = r"['’_\u{a0}\u{202f}][0-9]{3}\b";
    Regex::new(&format!("^(?:[.,]?[0-9]|{exponent}|{thousands})")).expect("a valid pattern")
});

/// One `group` of a `whole` match in `text`.
pub struct Capture<'a> {
    /// The regex, up to the group.
    pub lead: &'a str,
    pub text: &'a [u8],
    pub whole: Match<'a>,
    pub group: Match<'a>,
}

impl Capture<'_> {
    pub fn read(&self, units: Option<Units>) -> Found {
        let Self { text, whole, group, .. } = *self;
        let captured = String::from_utf8_lossy(trim_noise(group.as_bytes()));
        let bare =
            captured.trim_end_matches([',', ';', '.', '}', ']', ')']).trim_matches(['"', '\'']);
        let value =
            if number::parse_printed(&captured) == Number::Other { bare } else { &captured };
        let line = within_line(text, whole.range());
        let mut found = Found::read(value, &text[line.clone()], units);
        let tail = String::from_utf8_lossy(&text[group.end()..line.end]);
        let has_unit = units.is_some_and(|units| self.apply(units, &tail, &mut found));
        if !has_unit {
            found.suffix = Suffix::split(&tail).0;
        }
        if found.number.is_ok() && (self.is_cut_before() || !has_unit && self.is_cut_after(value)) {
            found.number = Err(format!(
                r"the regex captured `{value}`, which is only part of a number: capture with (\S+), right after the text that precedes it"
            ));
        }
        found
    }

    /// Reads the unit wherever the group ends, so that `([\d.]+)` serves for `1.06 ms` too. Returns
    /// whether an amount starts there at all.
    fn apply(&self, units: Units, tail: &str, found: &mut Found) -> bool {
        let tail = if self.ends_a_field() { "" } else { tail };
        let spelled = format!("{}{tail}", String::from_utf8_lossy(self.group.as_bytes()));
        match units.read(spelled.trim_start().trim_start_matches(['"', '\''])) {
            Some(Ok((amount, rest))) if found.number.is_ok() || rest.len() <= tail.len() => {
                found.number = Ok(amount);
            }
            Some(Ok(_)) => {}
            Some(Err(fault)) => found.number = Err(fault),
            None => return false,
        }
        true
    }

    /// Whether the regex itself goes on over a comma, which is then no part of the number.
    fn ends_a_field(&self) -> bool {
        self.text[self.group.end()..].starts_with(b",") && self.group.end() < self.whole.end()
    }

    /// A wildcard before the group can take a number's sign and first digits. A regex that spells
    /// them out means to skip them.
    fn is_cut_before(&self) -> bool {
        let before = &self.text[..self.group.start()];
        if self.group.start() == self.whole.start() {
            return matches!(before.last(), Some(b'0'..=b'9' | b'.' | b'-'));
        }
        let is_inside = matches!(
            before,
            [.., b'0'..=b'9']
                | [.., b'0'..=b'9', b'.']
                | [.., b'0'..=b'9' | b'.', b'e' | b'E' | b'd' | b'D', b'-' | b'+']
                | [.., b' ' | b'\t' | b'=' | b':' | b',' | b'|' | b'(' | b'[', b'-']
        );
        is_inside
            && matches!(self.group.as_bytes(), [b'0'..=b'9' | b'.', ..])
            && self.follows_a_wildcard()
    }

    fn follows_a_wildcard(&self) -> bool {
        let lead = self.lead.trim_end_matches(r"\s*").trim_end_matches('?');
        let repeated = lead.strip_suffix(['*', '+']).unwrap_or_default();
        [".", r"\D", r"\S", "[^0-9]", r"[^\d]"].iter().any(|class| repeated.ends_with(class))
    }

    fn is_cut_after(&self, value: &str) -> bool {
        let after = &self.text[self.group.end()..];
        let is_next_field = self.ends_a_field() || after.starts_with(b",") && value.contains('.');
        self.group.as_bytes().last().is_some_and(u8::is_ascii_digit)
            && MORE_DIGITS.is_match(after)
            && !is_next_field
    }
}

/// `found`, widened to the ends of its line or by [`CONTEXT`].
fn within_line(text: &[u8], found: Range<usize>) -> Range<usize> {
    let is_in_line = |byte: &&u8| **byte != b'\n';
    let before = text[..found.start].iter().rev().take(CONTEXT).take_while(is_in_line).count();
    let ends_line = text[found.clone()].ends_with(b"\n");
    let after = text[found.end..].iter().take(CONTEXT).take_while(is_in_line).count();
    found.start - before..found.end + if ends_line { 0 } else { after }
}
