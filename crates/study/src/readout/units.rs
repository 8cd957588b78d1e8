//! Numbers that are printed with a unit: `656us`, `1m2.5s`, `3.2 MiB`, `95%`.

use std::sync::LazyLock;

use regex::Regex;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::found::ambiguous_comma;
use crate::text::number::{self, Number};

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Units {
    /// Read in seconds.
    Time,
    /// Read in bytes.
    Size,
    /// Read as the number before the sign.
    Percent,
}

const MINUTE: f64 = 60.0;
const DAY: f64 = 86_400.0;
const KIB: f64 = 1024.0;

/// The size of each unit, and its spellings in lower case.
const TIMES: [(f64, &str); 8] = [
    (1e-12, "ps picosecond picoseconds"),
    (1e-9, "ns nsec nsecs nanos nanosecond nanoseconds"),
    (1e-6, "us µs μs usec usecs µsec micros microsecond microseconds"),
    (1e-3, "ms msec msecs millis millisecond milliseconds"),
    (1.0, "s sec secs second seconds"),
    (MINUTE, "m min mins minute minutes"),
    (3_600.0, "h hr hrs hour hours"),
    (DAY, "d day days"),
];
/// A letter alone is a power of 1024, as `du`, `ls` and Java mean it.
const SIZES: [(f64, &str); 11] = [
    (1.0, "b byte bytes"),
    (1e3, "kb kbyte kbytes kilobyte kilobytes"),
    (1e6, "mb mbyte mbytes megabyte megabytes"),
    (1e9, "gb gbyte gbytes gigabyte gigabytes"),
    (1e12, "tb tbyte tbytes terabyte terabytes"),
    (1e15, "pb"),
    (KIB, "k ki kib"),
    (KIB * KIB, "m mi mib"),
    (KIB * KIB * KIB, "g gi gib"),
    (KIB * KIB * KIB * KIB, "t ti tib"),
    (KIB * KIB * KIB * KIB * KIB, "p pi pib"),
];
const PERCENTS: [(f64, &str); 1] = [(1.0, "% percent pct")];

static NUMBER: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"^[-+−]?[0-9]*(?:[.,][0-9]+)*(?:\.?[eE][-+]?[0-9]+|\.?[dD][-+][0-9]+)?")
        .expect("a valid pattern")
});
/// Days come first as Python writes them, `1 day, 2:03:04`, or as Slurm does, `1-02:03:04`.
static CLOCK: LazyLock<Regex> = LazyLock::new(|| {
    let fraction = "(?:[.,][0-9]+)?";
    let with_days =
        format!("(?<days>[0-9]+)(?: days?, |-)(?<hours>[0-9]+(?::[0-5][0-9]){{2}}{fraction})");
    Regex::new(&format!("^(?:{with_days}|[0-9]+(?::[0-5][0-9]){{1,2}}{fraction})"))
        .expect("a valid pattern")
});

/// The word that follows a number.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Suffix {
    pub word: String,
    /// No space comes between them.
    pub is_attached: bool,
}

impl Suffix {
    /// Reads the start of the text after a number, and also returns what is left of it.
    pub fn split(text: &str) -> (Self, &str) {
        let spaced = text.trim_start_matches([' ', '\t', '\u{a0}', '\u{202f}']);
        let rest =
            spaced.strip_prefix('%').unwrap_or(spaced.trim_start_matches(char::is_alphabetic));
        let (word, is_attached) =
            (&spaced[..spaced.len() - rest.len()], spaced.len() == text.len());
        // The `h` of `0.5 h=2` or of `0.5 h_max=2` names the next field.
        let is_label = !is_attached && rest.starts_with(['=', ':', '_']);
        if word.is_empty() || is_label {
            (Self::default(), text)
        } else {
            (Self { word: word.to_owned(), is_attached }, rest)
        }
    }

    /// The kind of unit that it is, if it is a known one.
    pub fn units(&self) -> Option<Units> {
        Units::ALL.into_iter().find(|units| units.knows(self))
    }

    /// Whether numbers with these two suffixes may be on different scales.
    pub fn clashes_with(&self, other: &Self) -> bool {
        let sizes = |suffix: &Self| Units::ALL.map(|units| units.size_of(&suffix.word));
        let unprefixed =
            |word: &str| word.strip_prefix(|c| "pnuµmkKMGT".contains(c)).map(str::to_owned);
        if self.units().is_some() || other.units().is_some() {
            return !sizes(self).into_iter().zip(sizes(other)).any(|(a, b)| a.is_some() && a == b);
        }
        // After a space, an unknown word is more often prose than a unit, unless it is as in
        // `900 MFLOPS` and `1.2 GFLOPS`.
        let [a, b] = [self, other].map(|it| unprefixed(&it.word).unwrap_or(it.word.clone()));
        self.word != other.word && (self.is_attached || other.is_attached || a == b)
    }
}

impl Units {
    pub(super) const ALL: [Self; 3] = [Self::Time, Self::Size, Self::Percent];

    pub fn name(self) -> &'static str {
        match self {
            Self::Time => "time",
            Self::Size => "size",
            Self::Percent => "percent",
        }
    }

    pub(super) fn knows(self, suffix: &Suffix) -> bool {
        self.size_of(&suffix.word).is_some()
    }

    /// The kind of unit with which all of `text` can be read, if any.
    pub fn that_read(text: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|units| matches!(units.read(text), Some(Ok((_, "")))))
    }

    /// Whether `text` is just a number and a unit of this kind, such as `3 ms` or `3 MB/s`. The
    /// number need not be readable, since `1,250 ms` must fail and not be passed over.
    pub fn is_whole_of(self, text: &str) -> bool {
        match self.read(text) {
            Some(Ok((_, rest))) => {
                rest.is_empty()
                    || rest.starts_with('/')
                        && !rest.contains(|c: char| !c.is_alphabetic() && c != '/')
            }
            Some(Err(_)) => {
                let (suffix, rest) =
                    Suffix::split(&text[NUMBER.find(text).map_or(0, |it| it.end())..]);
                rest.is_empty() && self.knows(&suffix)
            }
            None => false,
        }
    }

    /// The amount at the start of `text`, and the text after it; `None` if no number starts it.
    /// A number with no unit is in seconds, bytes or percent already.
    pub fn read(self, text: &str) -> Option<Result<(f64, &str), String>> {
        if let Some(parts) = CLOCK.captures(text).filter(|_| self == Self::Time) {
            let days = parts.name("days").and_then(|days| days.as_str().parse::<f64>().ok());
            let clock = parts.name("hours").or(parts.get(0))?;
            let fields = clock.as_str().split(':').filter_map(decimal);
            let seconds = fields.fold(0.0, |sum, field| sum * MINUTE + field);
            return Some(Ok((tidy(days.unwrap_or(0.0) * DAY + seconds), &text[clock.end()..])));
        }
        let digits = NUMBER.find(text)?.as_str();
        if number::parse(digits) == Number::Ambiguous {
            return Some(Err(ambiguous_comma(digits)));
        }
        let (number, after) = leading_number(text)?;
        // NumPy writes `5.` for 5.0.
        let is_unit = |rest: &&str| {
            let starts_a_sentence =
                self == Self::Time && rest.trim_start().starts_with(char::is_uppercase);
            self.knows(&Suffix::split(rest).0) && !starts_a_sentence
        };
        let after = after.strip_prefix('.').filter(is_unit).unwrap_or(after);
        let (suffix, mut rest) = self.in_brackets(after).unwrap_or_else(|| Suffix::split(after));
        // As in `1_234ms` or `1-02:03`, where the number goes on in a way that is not understood.
        let goes_on = |text: &str| {
            text.trim_start_matches(['_', '-', '\'', '’', '\u{a0}', '\u{202f}'])
                .starts_with(|c: char| c.is_ascii_digit())
        };
        let mut size = match self.size_of(&suffix.word) {
            Some(size) => size,
            None if suffix.word.is_empty() && !after.starts_with(':') && !goes_on(after) => {
                return Some(Ok((number, after)));
            }
            None => return Some(Err(self.unknown(text, rest))),
        };
        let mut sum = number.abs() * size;
        while let Some((amount, smaller, after)) = self.next_part(rest, size, number) {
            (sum, size, rest) = (sum + amount * smaller, smaller, after);
        }
        if rest.starts_with(|c: char| c.is_ascii_digit()) {
            return Some(Err(
                self.unknown(text, rest.trim_start_matches(|c: char| c.is_ascii_digit()))
            ));
        }
        sum.is_finite().then(|| Ok((tidy(sum.copysign(number)), rest)))
    }

    /// The unit of `1.5 (ms)` or `1.5[ms]`, and the text after it.
    fn in_brackets(self, text: &str) -> Option<(Suffix, &str)> {
        let (suffix, rest) = Suffix::split(text.trim_start_matches(' ').strip_prefix(['(', '['])?);
        let rest = rest.strip_prefix([')', ']'])?;
        self.knows(&suffix).then_some((suffix, rest))
    }

    /// The `2.5s` of `1m2.5s` or `1m 2.5s`, but not the next column of `1.06ms  10.00us`.
    fn next_part(self, text: &str, size: f64, first: f64) -> Option<(f64, f64, &str)> {
        let may_be_spaced = size >= MINUTE && first.fract() == 0.0;
        let spaced = [", ", " and ", " "].into_iter().find_map(|gap| text.strip_prefix(gap));
        let text = spaced.filter(|_| may_be_spaced).unwrap_or(text);
        let (digits, after) = text.split_at(NUMBER.find(text)?.end());
        let (suffix, rest) = Suffix::split(after);
        let smaller = self.size_of(&suffix.word).filter(|&smaller| smaller < size)?;
        // A later part is less than the unit before it, so the comma of `0m1,257s` marks decimals.
        let amount = decimal(digits)?;
        let is_unsigned = text.starts_with(|c: char| c.is_ascii_digit());
        (self == Self::Time && is_unsigned && !rest.starts_with('/'))
            .then_some((amount, smaller, rest))
    }

    fn size_of(self, word: &str) -> Option<f64> {
        let table: &[(f64, &str)] = match self {
            Self::Time => &TIMES,
            Self::Size => &SIZES,
            Self::Percent => &PERCENTS,
        };
        // A capital M alone is mega, never minutes.
        let word =
            if self == Self::Time && word == "M" { String::new() } else { word.to_lowercase() };
        let (size, _) =
            table.iter().find(|(_, names)| names.split(' ').any(|name| name == word))?;
        Some(*size)
    }

    fn unknown(self, text: &str, rest: &str) -> String {
        let known = match self {
            Self::Time => "ns, us, ms, s, m, h or d, or as 1:02.5",
            Self::Size => "B, kB, MB, GB, KiB, MiB or GiB",
            Self::Percent => "%",
        };
        let shown = &text[..text.len() - rest.len()];
        format!(
            "`{shown}` has no unit that units = \"{}\" knows: print it with {known}",
            self.name()
        )
    }
}

fn leading_number(text: &str) -> Option<(f64, &str)> {
    let (digits, rest) = text.split_at(NUMBER.find(text)?.end());
    match number::parse(digits) {
        Number::Finite(number) => Some((number, rest)),
        _ => None,
    }
}

/// A number that cannot have a thousands separator, with either decimal mark.
fn decimal(digits: &str) -> Option<f64> {
    number::parse(&digits.replace(',', ".")).finite()
}

/// Takes off the rounding error of a product, so that 1.06 ms is 0.00106 s.
fn tidy(amount: f64) -> f64 {
    if amount.fract() == 0.0 { amount } else { format!("{amount:.14e}").parse().unwrap_or(amount) }
}
