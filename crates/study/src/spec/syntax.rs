//! Says why a file is not the TOML that was expected, in the writer's terms.

use std::path::Path;
use std::sync::LazyLock;

use regex::Regex;

use super::invalid::Invalid;
use crate::error::{Error, Result};
use crate::text::suggest;

/// Slips that come from word processors, chat windows and other locales: pattern, fault, remedy.
const SLIPS: [(&str, &str, &str); 7] = [
    (r"^\s*(```|~~~)", "the file holds a pasted Markdown code fence", "delete the fence lines"),
    (r"[\u00a0\u2007\u202f]", "the line holds a no-break space", "replace it with a plain space"),
    (
        r"[\u200b-\u200d\u2060\ufeff]",
        "the line holds an invisible zero-width character",
        "type the line again",
    ),
    (r"[“”„‘’«»]", "the line holds curly quotes", "use straight quotes: \" or '"),
    (r"[−–—][0-9.]", "the number starts with a typographic dash", "use a plain minus sign: -"),
    (
        r"=\s*[-+]?[0-9]+,[0-9]",
        "the number has a decimal comma or a thousands separator",
        "write 1.5 or 1500, with no comma",
    ),
    (
        r"=\s*[-+]?(\.[0-9]|[0-9]+\.($|[^0-9]))",
        "TOML needs a digit on each side of a decimal point",
        "write 0.5 or 5.0",
    ),
];

/// Keys, and what other tuners call them.
const SYNONYMS: [(&str, &[&str]); 9] = [
    ("parameters", &["params", "space", "search_space"]),
    ("min", &["low", "lower", "lb", "bounds", "range"]),
    ("max", &["high", "upper", "ub"]),
    ("log", &["scale", "log_scale"]),
    ("choices", &["options", "categories"]),
    ("goal", &["direction", "minimize", "maximize"]),
    ("command", &["cmd", "script", "program"]),
    ("n_par", &["n_jobs", "workers", "parallel", "batch_size"]),
    ("max_evaluations", &["n_trials", "trials", "budget", "n_calls"]),
];

static SLIP_PATTERNS: LazyLock<[Regex; 7]> =
    LazyLock::new(|| SLIPS.map(|(pattern, ..)| Regex::new(pattern).expect("a valid pattern")));

pub fn explain(error: &toml::de::Error, path: &Path, text: &str) -> Error {
    let offset = text.floor_char_boundary(error.span().map_or(0, |span| span.start));
    let malformed = toml::de::DeTable::parse(text).is_err();
    if malformed && let Some(slip) = slip_on_line(path, text, offset) {
        return slip;
    }
    if let Some(misplaced) = setting_among_parameters(text) {
        return misplaced.locate(path, text);
    }
    let explained =
        if malformed { malformed_toml(error.message()) } else { wrong_value(error.message()) };
    match error.span() {
        Some(span) if malformed || !span.is_empty() => explained.at_offset(path, text, offset),
        _ => explained.in_file(path),
    }
}

fn slip_on_line(path: &Path, text: &str, offset: usize) -> Option<Error> {
    let start = text[..offset].rfind('\n').map_or(0, |newline| newline + 1);
    let line = text[start..].lines().next()?;
    SLIP_PATTERNS.iter().zip(SLIPS).find_map(|(pattern, (_, fault, remedy))| {
        let found = pattern.find(line)?;
        Some(Error::input(fault).at_offset(path, text, start + found.start()).remedy(remedy))
    })
}

/// A line written below `[parameters]` belongs to that table, however far below.
fn setting_among_parameters(text: &str) -> Option<Invalid> {
    let file: toml::Table = text.parse().ok()?;
    let parameters = file.get("parameters")?.as_table()?;
    parameters.iter().filter(|(_, value)| !value.is_table()).find_map(|(key, _)| {
        let fault = format!("`{key}` stands under [parameters], but is not a parameter");
        Some(Invalid::new(&["parameters", key], fault).remedy(home_of(key)?))
    })
}

fn malformed_toml(message: &str) -> Error {
    let remedy = if message.contains("escape") {
        "put text with backslashes, such as a regex, in single quotes"
    } else if message.contains("duplicate") {
        "keep one of the two"
    } else {
        "write `key = value`, with text in quotes, as in goal = \"minimize\" or timeout = \"30m\""
    };
    Error::input(format!("not valid TOML: {message}")).remedy(remedy)
}

/// Rewords serde's messages, which speak of fields, variants and Rust's types.
fn wrong_value(message: &str) -> Error {
    let quoted: Vec<&str> = message.split('`').skip(1).step_by(2).collect();
    match quoted.as_slice() {
        [key, known @ ..] if message.starts_with("unknown field") => {
            let meant = SYNONYMS
                .iter()
                .find(|(_, others)| others.contains(key))
                .map_or(*key, |(ours, _)| ours);
            let elsewhere = if known.contains(&meant) { None } else { home_of(meant) };
            let remedy = elsewhere.unwrap_or_else(|| suggest::hint(meant, known.iter().copied()));
            Error::input(format!("unknown key `{key}`")).remedy(remedy)
        }
        [word, known @ ..] if message.starts_with("unknown variant") => {
            Error::input(format!("unknown value `{word}`"))
                .remedy(suggest::hint(word, known.iter().copied()))
        }
        ["parameters"] if message.starts_with("missing field") => {
            Error::input("the problem has no [parameters] table")
                .remedy("add one, with lines such as `x = { min = 0, max = 1 }`")
        }
        [key] if message.starts_with("missing field") => {
            Error::input(format!("the table has no `{key}`")).remedy(format!("add `{key} = …`"))
        }
        _ => wrong_type(message),
    }
}

fn wrong_type(message: &str) -> Error {
    let Some((found, expected)) = message.rsplit_once(", expected ") else {
        return Error::input(message);
    };
    let found = found
        .split_once(": ")
        .map(|(_, found)| found)
        .filter(|&found| found != "sequence")
        .unwrap_or("a list");
    let expected = match expected {
        "f64" => "a number",
        "u32" | "u64" | "usize" => "a whole number, not negative",
        "a boolean" => "true or false",
        "a sequence" => "a list in square brackets",
        "a map" => "a table",
        "path string" => "a path in quotes",
        other => other,
    };
    let error = Error::input(format!("expected {expected}, found {found}"));
    match found.strip_prefix("string \"").and_then(|text| text.strip_suffix('"')) {
        Some(text) if text.parse::<f64>().is_ok() || text.parse::<bool>().is_ok() => {
            error.remedy(format!("a quoted value is text: write {text} without the quotes"))
        }
        _ => error.remedy(format!("write {expected}")),
    }
}

/// Where a key belongs, if it is a real one in the wrong table.
fn home_of(key: &str) -> Option<String> {
    let schema = super::schema();
    if ["name", "constraints"].contains(&key) {
        return Some(format!("move `{key}` to the top of the file, above the first table"));
    }
    [
        ("run", "RunTable"),
        ("evaluator", "EvaluatorTable"),
        ("objective", "ObjectiveTable"),
        ("algorithm", "Constants"),
    ]
    .into_iter()
    .find(|(_, definition)| schema["definitions"][definition]["properties"].get(key).is_some())
    .map(|(table, _)| format!("move `{key}` under [{table}]"))
}

/// A guessed code page is harmless only while everything outside comments is ASCII.
pub fn refuse_legacy_text(path: &Path, text: &str) -> Result<()> {
    let parsed = |text: &str| text.parse::<toml::Table>().ok();
    let masked = text.replace(|c: char| !c.is_ascii(), "?");
    if parsed(text).is_some_and(|table| Some(table) == parsed(&masked)) {
        return Ok(());
    }
    let outside_comment = Regex::new(r"(?m)^[^#\n]*?([^\x00-\x7f])").expect("a valid pattern");
    let offset =
        outside_comment.captures(text).and_then(|groups| groups.get(1)).map(|found| found.start());
    let offset = offset.or_else(|| text.find(|c: char| !c.is_ascii())).unwrap_or(0);
    Err(Error::input("the file is in a legacy code page, not UTF-8")
        .at_offset(path, text, offset)
        .remedy("save it with the encoding UTF-8"))
}
