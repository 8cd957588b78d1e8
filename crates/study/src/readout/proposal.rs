//! Works out, from what a program has printed, how its result might be read.

use std::cmp::Reverse;
use std::sync::LazyLock;

use indexmap::IndexMap;
use regex::Regex;

use super::clean::Cleaner;
use super::{Found, Pattern, Reader, Scanner, Suffix, Units, ValueRegex};

/// Only so many of the last lines, and of the last labels in them, are looked at.
const MOST_LINES: usize = 200;
const MOST_LABELS: usize = 40;
const LONGEST_LINE: usize = 2_000;
const MOST_WORDS: usize = 3;
/// From the plainest to the one that stops at anything which is no part of a number.
/// Each matches `nan` too, or an earlier epoch would pass for the result of one that diverged.
const GROUPS: [&str; 3] = [r"(\S+)", r"([^\s,;]+)", r"((?i)[-+]?(?:[\d.]+(?:e[-+]?\d+)?|nan|inf))"];
/// The last item of a list in brackets, and of one without them.
const LAST_IN_BRACKETS: &str = r"[^\])]*[\s,]([^\s,\])]+)\s*[\])]";
const LAST_ON_LINE: &str = r"(?:[^\s,]+,? +)+([^\s,]+) *$";

/// How a word in a label raises its claim to be the result. Words are compared by their start.
const CLAIMS: [(i32, &str); 5] = [
    (4, "objective loss err rmse mse mae perplexity cost energy latency result"),
    (2, "val test eval final best"),
    (1, "time elapsed real"),
    (-8, "epoch step iter batch seed lr version warn line pid"),
    (-3, "init baseline std"),
];
/// Words for a result of which more is better.
const GAINS: &str = "acc score auc f1 r2 reward precision recall bleu throughput ops speedup";
const GAIN_CLAIM: i32 = 3;

static NUMBER: LazyLock<Regex> = LazyLock::new(|| {
    let pattern = r"(?:^|[^\w.+-])([-+]?(?:[0-9]+(?:[.,:][0-9]+)*|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?)";
    Regex::new(pattern).expect("a valid pattern")
});

/// The start of a list after its bracket, and a list without brackets. That takes three numbers,
/// since two are more often a mean and its deviation.
static LISTS: LazyLock<[Regex; 2]> = LazyLock::new(|| {
    let item = r"(?:[-+]?[0-9.]+(?:[eE][-+]?[0-9]+)?|nan|inf)";
    let in_brackets = format!(r"^{item}(?:,$|(?:(?:, *| +){item})+,? *(?:[\])]|$))");
    [in_brackets, format!("^{item}(?:,? +{item}){{2,}} *$")]
        .map(|pattern| Regex::new(&pattern).expect("a valid pattern"))
});

/// A way to read a number that has been tried on the output.
pub struct Proposal {
    pub regex: String,
    pub units: Option<Units>,
    /// What it reads there, and from which line.
    pub number: f64,
    pub line: String,
    /// How much its label sounds like that of a result.
    pub claim: i32,
    /// Its label sounds like something to maximize.
    pub is_gain: bool,
}

impl Proposal {
    pub fn is_named_as_result(&self) -> bool {
        self.claim >= GAIN_CLAIM
    }
}

/// What names a number: the text before it, or else the word after it.
#[derive(PartialEq, Eq, Hash)]
struct Label {
    before: String,
    after: String,
    /// The regex for the last of its numbers, if it names a list. That is mostly a history, whose
    /// first item is the result of nothing.
    last_item: Option<&'static str>,
}

/// The likeliest first. Numbers that are labelled as one of `parameters` are only echoes.
pub fn propose(output: &[u8], parameters: &[&str]) -> Vec<Proposal> {
    let mut clean = Vec::new();
    Cleaner::default().push(output, &mut clean);
    let text = String::from_utf8_lossy(&clean);
    let mut labels = IndexMap::new();
    for line in text.lines().rev().filter(|line| line.len() <= LONGEST_LINE).take(MOST_LINES) {
        for (label, units) in labels_in(line).into_iter().rev() {
            let is_list = label.last_item == Some(LAST_IN_BRACKETS);
            let line = if is_list { with_rest_of_list(line, &text) } else { line };
            labels.entry(label).or_insert((line, units));
        }
    }
    let is_echo = |label: &Label| {
        let name = label.before.trim_matches(|c: char| !c.is_alphanumeric());
        parameters.iter().any(|parameter| name.rsplit(' ').next() == Some(parameter))
    };
    labels.retain(|label, _| !is_echo(label));
    labels.sort_by_cached_key(|label, _| (Reverse(label.claim()), label.last_item.is_some()));
    let tried = labels.iter().take(MOST_LABELS);
    tried.filter_map(|(label, &(line, units))| label.proposal(line, units, &clean)).collect()
}

fn labels_in(line: &str) -> Vec<(Label, Option<Units>)> {
    let mut labels = Vec::new();
    let mut start = 0;
    for number in NUMBER.captures_iter(line).filter_map(|groups| groups.get(1)) {
        let lead = line.get(start..number.start()).unwrap_or_default();
        let (suffix, rest) = Suffix::split(&line[number.end()..]);
        let units = suffix.units();
        let is_suffix_used = units.is_some() || suffix.is_attached;
        start = if is_suffix_used { line.len() - rest.len() } else { number.end() };
        let label = match last_words(lead) {
            Some(words) => {
                let last_item = last_item(words, &line[number.start()..]);
                Label { before: words.to_owned(), after: String::new(), last_item }
            }
            None if line.trim() == number.as_str() || !suffix.word.is_empty() => {
                let after = if suffix.is_attached { String::new() } else { suffix.word };
                Label { before: String::new(), after, last_item: None }
            }
            None => continue,
        };
        labels.push((label, units));
    }
    labels
}

/// How to read the end of the list, if one follows `label` in the `rest` of its line.
fn last_item(label: &str, rest: &str) -> Option<&'static str> {
    let [in_brackets, on_line] = &*LISTS;
    if label.trim_end().ends_with(['[', '(']) {
        in_brackets.is_match(rest).then_some(LAST_IN_BRACKETS)
    } else {
        on_line.is_match(rest).then_some(LAST_ON_LINE)
    }
}

/// `line`, and the lines of `text` to which a long list was wrapped.
fn with_rest_of_list<'a>(line: &'a str, text: &'a str) -> &'a str {
    let rest = &text[text.rfind(line).unwrap_or(0)..];
    let mut open_lists = 0;
    let end = rest.find(|c| {
        open_lists += i32::from(c == '[') - i32::from(c == ']');
        c == '\n' && open_lists <= 0
    });
    &rest[..end.unwrap_or(rest.len())]
}

/// The name at the end of `lead`, with whatever stands between it and the number.
fn last_words(lead: &str) -> Option<&str> {
    let name_end = lead.trim_end_matches(|c: char| !c.is_alphanumeric()).len();
    if lead[name_end..].contains([',', ';', '|']) {
        return None;
    }
    let is_break = |c: char| ",;|:=[]{}\"'\t".contains(c);
    let field = lead[..name_end].rsplit(is_break).next()?.rsplit("  ").next()?;
    let words: Vec<&str> = field.split(' ').collect();
    let name = words[words.len().saturating_sub(MOST_WORDS)..].join(" ");
    let name = name.trim_start_matches(|c: char| !c.is_alphabetic());
    (!name.is_empty()).then(|| &lead[name_end - name.len()..])
}

impl Label {
    fn has_word(&self, starts: &str) -> bool {
        let text = format!("{} {}", self.before, self.after).to_lowercase();
        let mut words = text.split(|c: char| !c.is_alphanumeric());
        words.any(|word| starts.split(' ').any(|start| word.starts_with(start)))
    }

    fn claim(&self) -> i32 {
        let claims = CLAIMS.into_iter().chain([(GAIN_CLAIM, GAINS)]);
        claims.filter(|(_, words)| self.has_word(words)).map(|(claim, _)| claim).sum()
    }

    /// The plainest regex whose last match in `output` is this label's number in `line`.
    fn proposal(&self, line: &str, units: Option<Units>, output: &[u8]) -> Option<Proposal> {
        let (before, after) = (spaced(&self.before), spaced(&self.after));
        let groups = if self.last_item.is_some() { self.last_item.as_slice() } else { &GROUPS };
        let mut regexes = groups.iter().flat_map(|group| match (&*before, &*after) {
            ("", "") => vec![format!(r"^\s*{group}\s*$")],
            ("", _) => vec![format!(r"{group}\s+{after}")],
            // The wider ones keep `loss` from matching `val_loss` and `val loss`.
            _ => ["", r"\b", r"^\s*"].map(|edge| format!("{edge}{before}{group}")).into(),
        });
        regexes.find_map(|regex| {
            let compiled = ValueRegex::new(&regex).ok()?;
            if compiled.find_iter(line.as_bytes()).count() != 1 {
                return None;
            }
            let reader = Reader { units, ..Pattern::Regex(compiled).into() };
            let found = read(&reader, output)
                .filter(|it| read(&reader, line.as_bytes()).as_ref() == Some(it))?;
            let (claim, is_gain) = (self.claim(), self.has_word(GAINS));
            Some(Proposal {
                regex,
                units,
                number: found.number.ok()?,
                line: found.text,
                claim,
                is_gain,
            })
        })
    }
}

fn read(reader: &Reader, text: &[u8]) -> Option<Found> {
    let mut scanner = Scanner::new([reader.clone()], Scanner::STREAM_REACH);
    scanner.push(text);
    scanner.finish().pop().flatten()
}

/// `text` as a regex. The padding before a number changes with its width, so any amount matches.
fn spaced(text: &str) -> String {
    let words: Vec<String> = text.split_whitespace().map(regex::escape).collect();
    let padding = match text.trim_end() {
        bare if bare.len() == text.len() => "",
        bare if bare.ends_with(char::is_alphanumeric) => r"\s+",
        _ => r"\s*",
    };
    let gap = if text.trim().contains(['\t']) || text.trim().contains("  ") { r"\s+" } else { " " };
    words.join(gap).replace(r"\-", "-") + padding
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_likeliest_result_comes_first() {
        for (output, regex, number) in [
            ("rate=0.1\nepoch 2 loss=0.5 val_loss=0.25\ndone in 3 s\n", r"val_loss=(\S+)", 0.25),
            ("\x1b[1mFinal accuracy:\x1b[0m 0.93\r\n", r"Final accuracy:\s*(\S+)", 0.93),
            ("5/5 - 1s - loss: 0.41 - val_loss: 4.5e-01\n", r"val_loss:\s*(\S+)", 0.45),
            ("{\"step\":9,\"loss\":0.125,\"lr\":0.1}\n", r#"loss":([^\s,;]+)"#, 0.125),
            ("loss=3 ema_loss=2 seed=7\n", r"ema_loss=(\S+)", 2.0),
            (" TOTAL ENERGY   =   -1.5D+02\n", r"TOTAL\s+ENERGY\s+=\s*(\S+)", -150.0),
            ("Time (mean): 1.5 ms\n", r"Time \(mean\):\s*(\S+)", 0.0015),
            ("1200 ops/sec\n", r"(\S+)\s+ops", 1200.0),
            ("the test error is 0.5.\n", r"test error is\s+(\S+)", 0.5),
        ] {
            let best = propose(output.as_bytes(), &["rate"]).remove(0);
            assert_eq!((best.regex.as_str(), best.number), (regex, number), "{output}");
        }
    }

    #[test]
    fn a_list_is_read_at_its_end_and_a_mean_without_its_deviation() {
        for output in [
            "val_loss: 9\nval_loss: 0.25\n{'val_loss': [9, 0.2]}\n",
            "{\"loss\":[8,0.1],\"val_loss\":[9.5,3,0.25]}\n",
            "losses: [9.   0.5  0.25]\n",
            "loss tensor([9.0000, 0.2500])\n",
            "loss history (9, 1e-3, 0.25)\n",
            "losses: [9 8 7\n 6 0.25]\n",
            "{'loss': [8,\n  0.1],\n 'val_loss': [9,\n  3,\n  0.25]}\n",
            "losses: 9, 3, 0.25\n",
            "loss: [0.25]\n",
            "final loss: 0.25\ninitial test loss: 9\n",
            "[9]\ttrain-rmse:0.1+0.01\ttest-rmse:0.25000+0.01042\n",
            "test-rmse:2.5e-01+123.5\n",
            "error=0.25±0.01\n",
            "error: 0.25+/-0.01\n",
            "error: 0.25 0.01\n",
        ] {
            assert_eq!(propose(output.as_bytes(), &[])[0].number, 0.25, "{output}");
        }
    }

    #[test]
    fn a_proposal_does_not_overlook_a_later_nan() {
        let regex = propose(b"rmse:0.25+0.01\n", &[]).remove(0).regex;
        let reader = Pattern::regex(&regex).unwrap().into();
        assert!(read(&reader, b"rmse:0.25+0.01\nrmse:nan+nan\n").unwrap().is_missing);
    }

    #[test]
    fn a_label_is_told_from_one_that_ends_in_it() {
        let proposals = propose(b"loss=1\nval_loss=2\n", &[]);
        let read: Vec<_> = proposals.iter().map(|it| (it.regex.as_str(), it.number)).collect();
        assert_eq!(read, [(r"val_loss=(\S+)", 2.0), (r"\bloss=(\S+)", 1.0)]);
    }

    #[test]
    fn nothing_is_made_up() {
        for output in ["", "done\n", "rate: 0.1\n", "resnet50 is ready\n"] {
            let proposals = propose(output.as_bytes(), &["rate"]);
            assert!(proposals.is_empty(), "{output}");
        }
    }
}
