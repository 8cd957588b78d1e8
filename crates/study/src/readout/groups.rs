//! Which group of a regex holds the number.

use std::fmt;
use std::sync::{Arc, OnceLock};

use regex::bytes::{Captures, Match, Regex, RegexBuilder};

use super::capture::Capture;
use super::{Found, Units, widening};
use crate::text::number;

/// Groups with these names count, so they hold the number only for want of another.
const COUNTING_GROUPS: [&str; 2] = ["step", "epoch"];

#[derive(Clone, Debug)]
pub struct ValueRegex {
    regex: Regex,
    /// The index of the group whose name says that it holds the number.
    named: Option<usize>,
    /// It has the same groups, and takes any number for the value. Clones compile it only once.
    widened: Arc<OnceLock<Option<Regex>>>,
}

impl ValueRegex {
    pub fn new(pattern: &str) -> Result<Self, String> {
        let regex = compile(pattern).map_err(|error| error.to_string())?;
        if regex.captures_len() < 2 {
            return Err("the regex has no group in round brackets".to_owned());
        }
        Ok(Self { regex, named: None, widened: Arc::default() }.preferring("value"))
    }

    /// Reads the group called `name`, if there is one.
    pub fn preferring(self, name: &str) -> Self {
        let named = self.regex.capture_names().position(|it| it == Some(name));
        Self { named: named.or(self.named), widened: Arc::default(), ..self }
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
        self.read_groups(text, &self.regex.captures_at(text, whole.start())?, units)
    }

    /// From the offset `start` on, the places that would match but for the form of their number.
    pub(super) fn near_misses<'a>(
        &'a self,
        text: &'a [u8],
        start: usize,
    ) -> impl Iterator<Item = Match<'a>> {
        let mut matches = matches_from(&self.regex, text, start).peekable();
        let widened = self.widened().into_iter().flat_map(move |it| matches_from(it, text, start));
        widened.filter(move |wide| {
            while matches.next_if(|it| it.end() <= wide.start()).is_some() {}
            matches.peek().is_none_or(|it| it.start() >= wide.end())
        })
    }

    /// What one of [`Self::near_misses`] holds. A `nan` counts as a match. Another number may have
    /// been excluded on purpose, so it is only marked as passed over.
    pub(super) fn read_near_miss(
        &self,
        text: &[u8],
        whole: Match<'_>,
        units: Option<Units>,
    ) -> Option<(usize, Found)> {
        let groups = self.widened()?.captures_at(text, whole.start())?;
        let value = groups.get(self.value_index(&groups)?)?.as_bytes();
        let (end, found) = self.read_groups(text, &groups, units)?;
        // A regex that spells nothing but a number would find a near miss in any prose.
        let has_context = whole.as_bytes().trim_ascii() != value || found.text.as_bytes() == value;
        let is_passed_over = !found.is_missing;
        (has_context && (found.is_missing || found.number.is_ok()))
            .then_some((end, Found { is_passed_over, ..found }))
    }

    fn widened(&self) -> Option<&Regex> {
        let widen = || {
            let first = self.named.or_else(|| self.value_groups().next());
            let holds_value = |index| Some(index) == first || self.has_one_group_each();
            let widened = compile(&widening::widen(self.regex.as_str(), holds_value)).ok();
            widened.filter(|it| it.captures_len() == self.regex.captures_len())
        };
        self.widened.get_or_init(widen).as_ref()
    }

    /// Whether every match has just one group, whichever of its alternatives it takes.
    fn has_one_group_each(&self) -> bool {
        self.regex.static_captures_len() == Some(2)
    }

    fn read_groups(
        &self,
        text: &[u8],
        groups: &Captures<'_>,
        units: Option<Units>,
    ) -> Option<(usize, Found)> {
        let (whole, index) = (groups.get(0)?, self.value_index(groups)?);
        let group = groups.get(index)?;
        let found = Capture { lead: self.source_before(index), text, whole, group }.read(units);
        let step = groups.name("step").and_then(|step| {
            str::from_utf8(step.as_bytes()).ok()?.trim().replace([',', '_'], "").parse().ok()
        });
        let is_in_doubt = self.named.is_none() && self.has_likelier_group(groups, index);
        Some((group.end(), Found { step, is_in_doubt, ..found }))
    }

    /// `None` if the match has no number, because its group is optional.
    fn value_index(&self, groups: &Captures<'_>) -> Option<usize> {
        let takes_part = |index: &usize| groups.get(*index).is_some();
        // Of alternatives with a group each, only one can have the name.
        match self.named {
            Some(index) if !self.has_one_group_each() => Some(index).filter(takes_part),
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
        &source[..widening::openings(source).nth(index - 1).unwrap_or(0)]
    }
}

fn compile(pattern: &str) -> Result<Regex, regex::Error> {
    RegexBuilder::new(pattern).multi_line(true).build()
}

/// Unlike a search in a slice, this lets `^` and `\b` see what comes before `start`.
fn matches_from<'a>(
    regex: &'a Regex,
    text: &'a [u8],
    start: usize,
) -> impl Iterator<Item = Match<'a>> {
    let find = move |at: usize| (at <= text.len()).then(|| regex.find_at(text, at))?;
    std::iter::successors(find(start), move |last| find(last.end().max(last.start() + 1)))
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
