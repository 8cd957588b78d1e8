//! What argument parsers say of a command line that they reject, and the slip behind it.

use std::fs::File;
use std::io::Read;
use std::sync::LazyLock;

use regex::Regex;

use super::{Cause, Failure, Job, Setup};
use crate::space::{Domain, Value};
use crate::spec::Stream;
use crate::template::spell;

/// Some parsers complain first, and then print their whole help.
const HEAD_BYTES: u64 = 16 << 10;

#[derive(Clone, Copy, PartialEq)]
enum Complaint {
    /// A switch was given a value.
    Switch,
    /// Python does not know `true`.
    Lowercase,
    UnknownArgument,
    MissingValue,
    MissingArgument,
    /// A real was given for an integer.
    Fraction,
}

/// The wordings of argparse, optparse, Click, Typer, absl, Fire, Hydra, tyro, jsonargparse, Hugging
/// Face, getopt, clap, Go's flag, Cobra, Node, Perl, Boost and CLI11. The first that fits counts.
const WORDINGS: [(Complaint, &str); 6] = [
    (
        Complaint::Switch,
        r"ignored explicit argument|does(n't| not) (take|allow) an? (value|argument)|must not have an argument|unexpected value .* no more were expected",
    ),
    (
        Complaint::Lowercase,
        r"(?-i)name '(true|false)' is not defined|invalid choice:? '(true|false)'",
    ),
    (
        Complaint::UnknownArgument,
        r"(unknown|unrecogni[sz]ed|no such|illegal|ambiguous)( command.line| shorthand)? (option|flag|argument)|invalid option|unexpected (extra )?argument|could not consume arg|could not override|LexerNoViableAlt|error parsing override|flag provided but not defined|(was|were)(n't| not) expected|arguments are not used by",
    ),
    (
        Complaint::MissingValue,
        r"expected (at least )?one argument|(requires|needs) (an|1) argument|missing value for|a value is required for|argument missing",
    ),
    (
        Complaint::MissingArgument,
        r"arguments? (are|is) required|required arguments were not|missing (option|argument) '|no value for the required argument|required (options|flag\(s\))",
    ),
    (
        Complaint::Fraction,
        r"(invalid|error|expected|not a valid|must be|could not).*\b(int|integer)\b|integer (expression )?expected|strconv\.(ParseInt|ParseUint|Atoi)|NumberFormatException|invalid digit|(illegal|invalid) number|number expected|invalid arithmetic operator|arithmetic expression|invalid value .* parse error",
    ),
];

static PATTERNS: LazyLock<[(Complaint, Regex); 6]> = LazyLock::new(|| {
    WORDINGS.map(|(complaint, it)| {
        (complaint, Regex::new(&format!("(?i){it}")).expect("a valid pattern"))
    })
});

/// A command line that the program refused, as it would at other points.
pub struct Rejection {
    /// `None` unless a parameter is to blame.
    pub remedy: Option<String>,
}

impl Setup {
    pub fn rejection(&self, job: &Job, failure: &Failure) -> Option<Rejection> {
        if !matches!(failure.cause, Cause::Other | Cause::NoResult) {
            return None;
        }
        let heads = Stream::BOTH.map(|stream| head(job, stream)).join("\n");
        let said = format!("{heads}\n{}", failure.stderr.join("\n"));
        let judge = |line: &str| {
            let is_tolerated =
                ["warn", "ignoring"].iter().any(|it| line.to_lowercase().contains(it));
            let (complaint, _) = PATTERNS.iter().find(|(_, pattern)| pattern.is_match(line))?;
            (!is_tolerated).then(|| (*complaint, self.remedy_for(*complaint, job, line, &said)))
        };
        let last_words = Vec::from_iter(failure.stderr.iter().filter_map(|line| judge(line)));
        // An earlier line may be any log's, so it counts only if it is about a parameter.
        let judged = last_words.iter().cloned().chain(heads.lines().filter_map(judge));
        let remedy = judged.filter_map(|(_, remedy)| remedy).next();
        let is_rejected = last_words.iter().any(|(complaint, _)| *complaint != Complaint::Fraction);
        (is_rejected || remedy.is_some()).then_some(Rejection { remedy })
    }

    /// Where only some points have the slip, the run would go on without them.
    pub fn warn_of_slip(&self, job: &Job, failure: &Failure) {
        if let Some(it) = self.failed_preparation(job, failure) {
            it.setup.warn_of_slip(&it.job, failure);
        } else if let Some(remedy) = self.rejection(job, failure).and_then(|it| it.remedy) {
            self.warn_once(&remedy, &remedy);
        }
    }

    /// For a `line` of all that was `said`.
    fn remedy_for(
        &self,
        complaint: Complaint,
        job: &Job,
        line: &str,
        said: &str,
    ) -> Option<String> {
        let parameters = self.parameters(job);
        let named = parameters.iter().find(|(name, _)| has_word(line, name));
        let booleans = || parameters.iter().filter(|(_, value)| value.as_bool().is_some());
        let quotes = |value: &Value| has_word(&line.to_lowercase(), &value.to_string());
        match (complaint, named) {
            (Complaint::Fraction, _) => self.whole_number_remedy(job, line),
            (Complaint::Lowercase, _) => booleans().next().map(|_| {
                r#"set value_style = "python" under [evaluator], to pass True and False"#.to_owned()
            }),
            (Complaint::Switch, Some((name, _))) => Some(switch_remedy(name)),
            (Complaint::UnknownArgument, Some((name, _))) => Some(unknown_flag_remedy(name, said)),
            // The parser took the flag, and left its value over.
            (Complaint::UnknownArgument, None) => {
                booleans().find(|(_, value)| quotes(value)).map(|(name, _)| switch_remedy(name))
            }
            (Complaint::MissingValue, Some((name, _))) => Some(format!(
                "the flag of `{name}` got no value: join the two, as in \"--{name}={{{name}}}\""
            )),
            (Complaint::Switch | Complaint::MissingValue | Complaint::MissingArgument, _) => None,
        }
    }

    fn whole_number_remedy(&self, job: &Job, line: &str) -> Option<String> {
        let arguments = self.arguments(job);
        let reals = self.space.parameters().iter().filter_map(|parameter| {
            let value = arguments.get(parameter.name.as_str())?;
            matches!(value, Value::Real(_)).then(|| (parameter, spell(value)))
        });
        // Python names only the type, so any range that looks whole is suspect.
        let is_suspect = |domain: &Domain| {
            let is_whole = |end: f64| end.fract() == 0.0;
            line.contains("'float'")
                && domain
                    .interval()
                    .is_some_and(|it| is_whole(it.min) && is_whole(it.max) && it.max > 1.0)
        };
        let (quoted, others): (Vec<_>, Vec<_>) = reals.partition(|(_, text)| has_word(line, text));
        let named = others.iter().find(|(it, _)| has_word(line, &it.name));
        let suspect = || others.iter().find(|(it, _)| is_suspect(&it.domain));
        // Several can have one value, as all have at their lower bounds of 1.
        let surest = quoted.iter().find(|(it, _)| has_word(line, &it.name)).or(quoted.first());
        let (parameter, _) = surest.or(named).or_else(suspect)?;
        let name = &parameter.name;
        let change = if parameter.domain.interval().is_some() {
            "add type = \"int\" to its range, which on one line is :int"
        } else {
            "write its values without a point or an exponent"
        };
        Some(format!("the program wants a whole number, and `{name}` is a real: {change}"))
    }
}

fn switch_remedy(name: &str) -> String {
    format!(
        "--{name} takes no value: in the problem file give `{name}` choices = [[\"--{name}\"], []], which passes the flag or nothing"
    )
}

fn unknown_flag_remedy(name: &str, said: &str) -> String {
    let spellings = [name.replace('_', "-"), name.replace('-', "_")];
    let known = spellings.iter().find(|it| *it != name && said.contains(&format!("--{it}")));
    if let Some(known) = known {
        format!("the program's flag is --{known}: call the parameter `{known}`")
    } else if said.contains("--hydra-help") {
        r#"Hydra takes no dashes: set args_format = "{name}={value}" under [evaluator]"#.to_owned()
    } else {
        format!(
            "the program does not take `{name}` as it is passed: name the parameter as the program does, or write its flag into the command, as in \"--flag\", \"{{{name}}}\""
        )
    }
}

/// Whether `word` is in `line`, and not as part of a longer name or number.
fn has_word(line: &str, word: &str) -> bool {
    let words = line.split(|c: char| !c.is_alphanumeric() && !"_-+.".contains(c));
    let bare = word.trim_start_matches('-');
    words.map(|it| it.trim_start_matches(['-', '+']).trim_end_matches('.')).any(|it| it == bare)
}

fn head(job: &Job, stream: Stream) -> String {
    let mut bytes = Vec::new();
    // Output that could not be kept has been warned of.
    let _ = File::open(job.dir.join(stream.name()))
        .and_then(|file| file.take(HEAD_BYTES).read_to_end(&mut bytes));
    String::from_utf8_lossy(&bytes).into_owned()
}
