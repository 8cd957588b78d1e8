//! Where in a training an attempt's output begins and ends, by the epochs that it numbers.
//!
//! That tells a script that has resumed from its own checkpoint from one that has started again.

use std::sync::LazyLock;

use regex::bytes::Regex;

use super::Reader;
use super::clean::Cleaner;

/// The names of counters, from the slowest to the fastest.
const COUNTERS: [&str; 5] =
    ["fold", "round|generation", "epoch", "iter|iteration", "(?:global_)?step"];
const EPOCH: usize = 2;
const ITERATION: usize = 3;
const STEP: usize = 4;

/// One for each counter. Its last group is the count, and its first a word that makes it none.
static PATTERNS: LazyLock<[Regex; COUNTERS.len()]> = LazyLock::new(|| {
    std::array::from_fn(|index| {
        // XGBoost and LightGBM begin each line with `[12]`.
        let bare = if index == ITERATION { r"|^\[" } else { "" };
        let named = format!(r#"\b(best |per |max )?(?:{})["':=#\[ \t]+"#, COUNTERS[index]);
        Regex::new(&format!(r"(?i-u)(?:{named}{bare})(\d+(?:,\d{{3}}\b)*[\w.]*)"))
            .expect("a valid pattern")
    })
});

/// The latest count of each of the [`COUNTERS`] that the output has shown.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Position([Option<f64>; COUNTERS.len()]);

impl Position {
    /// Only the counters that both have are compared.
    pub fn is_before(&self, other: &Self) -> bool {
        let mut shared = self.0.iter().zip(other.0).filter_map(|(own, other)| own.zip(other));
        shared.find(|(own, other)| own != other).is_some_and(|(own, other)| own < other)
    }

    /// The count of its slowest counter.
    pub fn count(&self) -> Option<f64> {
        self.0.into_iter().flatten().next()
    }

    fn read(&mut self, line: &[u8]) {
        for (index, pattern) in PATTERNS.iter().enumerate() {
            let counts = pattern.captures_iter(line).filter(|groups| groups.get(1).is_none());
            let mut counts = counts.filter_map(|groups| {
                let text = String::from_utf8_lossy(&groups[2]).replace(',', "");
                text.trim_end_matches('.').parse::<f64>().ok()
            });
            // Only epochs are counted in fractions: `step: 0.3` is a time or a size.
            let count = counts.find(|count| index == EPOCH || count.fract() == 0.0);
            self.0[index] = count.or(self.0[index]);
        }
    }
}

/// One match in a [`Transcript`].
pub struct Entry {
    pub position: Position,
    pub number: Option<f64>,
    /// The offset of the line that announced it.
    start: usize,
}

/// What one attempt has printed.
pub struct Transcript {
    output: Vec<u8>,
    pub entries: Vec<Entry>,
    /// What follows the last match, which may be an epoch that was begun.
    rest: Entry,
}

impl Transcript {
    pub fn new(mut output: Vec<u8>, reader: &Reader) -> Self {
        // A line that a crash cut short may end in part of a number.
        let is_line_end = |byte: &u8| matches!(byte, b'\r' | b'\n');
        output.truncate(output.iter().rposition(is_line_end).map_or(0, |last| last + 1));

        let mut text = Vec::new();
        Cleaner::default().push(&output, &mut text);
        let mut matches = Vec::new();
        reader.scan(&text, &(0..=text.len()), false, |end, found| {
            if found.is_a_step() {
                matches.push((end, found.step, found.number.ok()));
            }
        });
        let mut matches = matches.into_iter().peekable();

        let mut entries = Vec::new();
        let mut position = Position::default();
        let mut announced_at = None;
        let mut cleaner = Cleaner::default();
        let mut start = 0;
        text.clear();
        for line in output.split_inclusive(is_line_end) {
            let (text_start, earlier) = (text.len(), position);
            cleaner.push(line, &mut text);
            position.read(&text[text_start..]);
            if position != earlier {
                announced_at.get_or_insert(start);
            }
            while let Some((_, step, number)) = matches.next_if(|(end, ..)| *end <= text.len()) {
                position.0[STEP] = step.map(|step| step as f64).or(position.0[STEP]);
                let start = announced_at.take().unwrap_or(start);
                entries.push(Entry { position, number, start });
            }
            start += line.len();
        }
        let rest = Entry { position, number: None, start: announced_at.unwrap_or(start) };
        Self { output, entries, rest }
    }

    /// Whether its matches are numbered, so that it shows where it began.
    pub fn is_numbered(&self) -> bool {
        matches!(&self.entries[..], [first, .., last] if first.position.is_before(&last.position))
    }

    /// The output up to the first epoch that a later attempt, which began at `resumed`, ran again.
    pub fn before(&self, resumed: &Position) -> &[u8] {
        let mut entries = self.entries.iter().chain([&self.rest]);
        let repeated = entries.find(|entry| !entry.position.is_before(resumed));
        &self.output[..repeated.map_or(self.output.len(), |entry| entry.start)]
    }

    pub fn whole(&self) -> &[u8] {
        &self.output
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::readout::Pattern;

    /// What is left of the `earlier` output once the `later` has taken over.
    fn kept(earlier: &str, later: &str) -> String {
        let reader = Pattern::regex(r#"loss"?[=:] ?([\d.]+)"#).unwrap().into();
        let [earlier, later] = [earlier, later].map(|it| Transcript::new(it.into(), &reader));
        let resumed = later.entries[0].position;
        let is_resumed = earlier.entries[0].position.is_before(&resumed);
        String::from_utf8_lossy(if is_resumed { earlier.before(&resumed) } else { b"" }).into()
    }

    #[test]
    fn an_epoch_that_is_run_again_counts_once() {
        for epoch in [
            "epoch N loss=0.5\n",
            "\x1b[1mEpoch N/9\x1b[0m\r\nacc=1\r\n3ms/step - loss: 0.5\r\n",
            "{\"loss\": 0.5, \"epoch\": 0.N}\n",
            "[N]\tloss:0.5\n",
            "fold N\nepoch 1 loss=0.5\nepoch 2 loss=0.5\n",
            "global_step=N,000 best epoch 1 loss=0.5\n",
        ] {
            let epochs = |numbers: &[&str]| -> String {
                numbers.iter().map(|number| epoch.replace('N', number)).collect()
            };
            let earlier = epochs(&["1", "2", "3"]);
            assert_eq!(kept(&earlier, &epochs(&["3", "4"])), epochs(&["1", "2"]));
            assert_eq!(kept(&earlier, &epochs(&["4"])), earlier);
            assert_eq!(kept(&earlier, &epochs(&["1", "2"])), "");
        }
    }

    #[test]
    fn only_a_match_says_how_far_an_attempt_has_got() {
        let whole = "Namespace(epoch=9)\nepoch 1 loss=3\nepoch 2 loss=2\n";
        let later = "Namespace(epoch=9)\nresuming from epoch 2\nepoch 3 loss=1\n";
        for rest in ["", "epoch 3\nacc=1\n", "epoch 3 loss=0"] {
            assert_eq!(kept(&format!("{whole}{rest}"), later), whole);
        }
        assert_eq!(kept("step: 0.2 loss=3\n", "step: 0.4 loss=2\n"), "");
        assert_eq!(kept("step 20ms loss=3\n", "step 40ms loss=2\n"), "");
    }
}
