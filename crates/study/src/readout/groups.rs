//! Which group of a regex holds the number.

use std::fmt;

use regex::bytes::{Captures, Match, Regex, RegexBuilder};

use super::capture::Capture;
use super::{Found, Units};
use crate::text::number;

/// Groups with these names count, so they hold the number only for want of another.
const COUNTING_GROUPS: [&str; 2] = ["step", "epoch"];

#[derive(Clone, Debug)]
pub struct ValueRegex {
    regex: Regex,
    /// The index of the group whose name says that it holds the number.
    named: Option<usize>,
}

impl ValueRegex {
    pub fn new(pattern: &str) -> Result<Self, String> {
        let regex = RegexBuilder::new(pattern)
            .multi_line(true)
            .build()
            .map_err(|error| error.to_string())?;
        if regex.captures_len() < 2 {
            return Err("the regex has no group in round brackets".to_owned());
        }
        Ok(Self { regex, named: None }.preferring("value"))
    }

    /// Reads the group called `name`, if there is one.
    pub fn preferring(self, name: &str) -> Self {
        let named = self.regex.capture_names().position(|it| it == Some(name));
        Self { named: named.or(self.named), ..self }
    }

    pub fn has_only_a_step_group(&self) -> bool {
        self.regex.capture_names().skip(1).all(|name| name == Some("step"))
    }

    pub(super) fn find_iter<'a>(&self, text: &'a [u8]) -> impl Iterator<Item = Match<'a>> {
        self.regex.find_iter(text)
    }

    /// The number in one of [`Self::find_iter`], and where it ends.
    pub(super) fn read(
        &self,
        text: &[u8],
        whole: Match<'_>,
        units: Option<Units>,
    ) -> Option<(usize, Found)> {
        let groups = self.regex.captures_at(text, whole.start())?;
        let index = self.value_index(&groups)?;
        let group = groups.get(index)?;
        let found = Capture { lead: self.source_before(index), text, whole, group }.read(units);
        let step = groups.name("step").and_then(|step| {
            str::from_utf8(step.as_bytes()).ok()?.trim().replace([',', '_'], "").parse().ok()
        });
        let is_in_doubt = self.named.is_none() && self.has_likelier_group(&groups, index);
        Some((group.end(), Found { step, is_in_doubt, ..found }))
    }

    /// `None` if the match has no number, because its group is optional.
    fn value_index(&self, groups: &Captures<'_>) -> Option<usize> {
        let takes_part = |index: &usize| groups.get(*index).is_some();
        // Of alternatives with a group each, only one can have the name.
        let has_one_group_each = self.regex.static_captures_len() == Some(2);
        match self.named {
            Some(index) if !has_one_group_each => Some(index).filter(takes_part),
            _ if self.value_groups().count() == 0 => (1..groups.len()).find(takes_part),
            _ => self.named.into_iter().chain(self.value_groups()).find(takes_part),
        }
    }

    /// The indices of the groups that do not count steps.
    fn value_groups(&self) -> impl Iterator<Item = usize> {
        let counts = |name: Option<&str>| name.is_some_and(|it| COUNTING_GROUPS.contains(&it));
        let names = self.regex.capture_names().enumerate().skip(1);
        names.filter(move |&(_, name)| !counts(name)).map(|(index, _)| index)
    }

    /// Whether a later group holds a number too, and either has a name or follows what could be
    /// the number of an epoch.
    fn has_likelier_group(&self, groups: &Captures<'_>, read: usize) -> bool {
        let Some(first) = groups.get(read) else { return false };
        let is_count = first.as_bytes().iter().all(u8::is_ascii_digit);
        self.value_groups().any(|index| {
            let is_named = self.regex.capture_names().nth(index).flatten().is_some();
            let Some(other) = groups.get(index).filter(|it| it.start() > first.end()) else {
                return false;
            };
            let text = String::from_utf8_lossy(other.as_bytes());
            (is_count || is_named) && number::parse_printed(&text).finite().is_some()
        })
    }

    /// The pattern up to the bracket that opens a group.
    fn source_before(&self, index: usize) -> &str {
        let source = self.regex.as_str();
        let opens_a_group = |&at: &usize| {
            !source[..at].ends_with('\\')
                && (!source[at..].starts_with("(?") || source[at + 2..].starts_with(['<', 'P']))
        };
        let mut openings = source.match_indices('(').map(|(at, _)| at).filter(opens_a_group);
        &source[..openings.nth(index - 1).unwrap_or(0)]
    }
}

impl fmt::Display for ValueRegex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.regex.fmt(f)
    }
}

impl PartialEq for ValueRegex {
    fn eq(&self, other: &Self) -> bool {
        self.regex.as_str() == other.regex.as_str() && self.named == other.named
    }
}
