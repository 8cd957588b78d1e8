//! The argument of `-p`, and the line of `[parameters]` that it stands for.

use std::fmt;
use std::str::FromStr;

use toml::Value;

const FORMS: &str =
    "write a range, as in rate=1e-4..1:log or layers=1..8:int, or a list, as in solver=sgd,adam";

#[derive(Clone)]
pub struct Parameter {
    pub name: String,
    /// The keys of its table, each with its value as TOML.
    keys: Vec<(&'static str, String)>,
    pub warnings: Vec<String>,
}

impl FromStr for Parameter {
    type Err = String;

    fn from_str(argument: &str) -> Result<Self, String> {
        let (name, values) =
            argument.split_once('=').ok_or_else(|| format!("it has no `=`; {FORMS}"))?;
        let is_range = values.contains("..") && starts_like_number(values);
        let keys = if is_range { range(values)? } else { list(values)? };
        let listed = values.split(',').map(str::trim).filter(|_| !is_range);
        let warnings = listed.filter_map(|item| shortened_version(name, item)).collect();
        Ok(Self { name: name.trim().to_owned(), keys, warnings })
    }
}

impl fmt::Display for Parameter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_bare = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '-';
        let name = &self.name;
        let is_bare = !name.is_empty() && name.chars().all(is_bare);
        let name = if is_bare { name.clone() } else { serde_json::json!(name).to_string() };
        let keys: Vec<_> =
            self.keys.iter().map(|(key, value)| format!("{key} = {value}")).collect();
        write!(f, "{name} = {{ {} }}", keys.join(", "))
    }
}

fn range(text: &str) -> Result<Vec<(&'static str, String)>, String> {
    let mut parts = text.split(':').map(str::trim);
    let bounds = parts.next().unwrap_or_default();
    let read = |text: &str| {
        number(text.trim()).map(|(_, toml)| toml).ok_or_else(|| {
            format!(
                "`{text}` is not a number; write both bounds, with a decimal point, as in 0.1..0.5"
            )
        })
    };
    let (min, max) = bounds
        .split_once("..")
        .filter(|_| !bounds.contains("..."))
        .ok_or("the bounds of a range have just two dots between them, as in 0..0.5")?;
    let mut keys = vec![("min", read(min)?), ("max", read(max)?)];
    for option in parts {
        let (key, value) = match (option, option.strip_prefix("step=")) {
            (_, Some(step)) => ("step", read(step)?),
            ("log", _) => ("log", "true".to_owned()),
            ("int", _) => ("type", "\"int\"".to_owned()),
            _ => {
                return Err(format!(
                    "`:{option}` is unknown; a range takes :log, :int and :step=0.1"
                ));
            }
        };
        if keys.iter().any(|(earlier, _)| *earlier == key) {
            return Err(format!("`:{option}` repeats an option"));
        }
        keys.push((key, value));
    }
    Ok(keys)
}

fn list(text: &str) -> Result<Vec<(&'static str, String)>, String> {
    let items: Vec<&str> = text.split(',').map(str::trim).collect();
    if items.contains(&"") {
        return Err(format!("a value is missing; {FORMS}, with no spaces"));
    }
    if [":log", ":int"].iter().any(|option| text.ends_with(option)) || text.contains(":step=") {
        return Err(format!("only a range takes :log, :int or :step; {FORMS}"));
    }
    if items.iter().any(|item| item.starts_with('"') != item.ends_with('"')) {
        return Err("a value here cannot hold a comma; write a problem file instead".to_owned());
    }
    if text.starts_with(['[', '(', '{']) {
        return Err(format!("it needs no brackets; {FORMS}"));
    }
    if let [only] = items[..] {
        // Such as 1-10 or 1:10, which must not pass for one fixed word.
        if starts_like_number(only)
            && number(only).is_none()
            && only[1..].contains(['-', ':', '–', '…'])
        {
            return Err(format!("a range has two dots; {FORMS}"));
        }
        return Ok(vec![("value", scalar(only))]);
    }
    let (key, values): (_, Vec<String>) = match items.iter().map(|item| number(item)).collect() {
        Some::<Vec<_>>(mut numbers) => {
            numbers.sort_by(|a, b| a.0.total_cmp(&b.0));
            ("values", numbers.into_iter().map(|(_, toml)| toml).collect())
        }
        None => ("choices", items.into_iter().map(scalar).collect()),
    };
    Ok(vec![(key, format!("[{}]", values.join(", ")))])
}

/// A warning for such as 3.10, which may be a version and not the number 3.1.
fn shortened_version(name: &str, item: &str) -> Option<String> {
    let ((number, _), (_, decimals)) = (number(item)?, item.split_once('.')?);
    let is_version = number >= 1.0
        && number.fract() != 0.0
        && decimals.ends_with('0')
        && !decimals.contains(['e', 'E']);
    is_version.then(|| {
        format!("`{name}` is passed as the number {number}; to keep {item} as text, quote it: -p '{name}=\"{item}\",…'")
    })
}

fn scalar(text: &str) -> String {
    if let Some(quoted) = text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        return Value::from(quoted).to_string();
    }
    match (text, number(text)) {
        (_, Some((_, toml))) => toml,
        ("true" | "false", _) => text.to_owned(),
        _ => Value::from(text).to_string(),
    }
}

/// The number, and its TOML. A leading zero, as in 007, marks a label that is to stay as typed.
fn number(text: &str) -> Option<(f64, String)> {
    let number = text.parse::<f64>().ok().filter(|number| number.is_finite())?;
    let digits = text.trim_start_matches(['-', '+']);
    if digits.starts_with('0') && digits[1..].starts_with(|c: char| c.is_ascii_digit()) {
        return None;
    }
    let is_whole = digits.bytes().all(|byte| byte.is_ascii_digit());
    match text.parse::<Value>() {
        Ok(_) => Some((number, text.to_owned())),
        // Too long for an integer, and a real would lose its digits.
        Err(_) if is_whole => None,
        Err(_) => Some((number, Value::from(number).to_string())),
    }
}

fn starts_like_number(text: &str) -> bool {
    let text = text.trim().trim_start_matches(['-', '+', '−', '–']);
    text.trim_start_matches('.').starts_with(|c: char| c.is_ascii_digit())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_form_becomes_a_line_of_the_problem_file() {
        for (argument, line) in [
            ("rate=1e-4..1:log", "rate = { min = 1e-4, max = 1, log = true }"),
            ("n=-8..8:int:step=2", r#"n = { min = -8, max = 8, type = "int", step = 2 }"#),
            ("x=.5..2.", "x = { min = 0.5, max = 2.0 }"),
            ("width=128, 32,64", "width = { values = [32, 64, 128] }"),
            ("net.kind=a,true,2,007", r#""net.kind" = { choices = ["a", true, 2, "007"] }"#),
            ("data=../a,../b", r#"data = { choices = ["../a", "../b"] }"#),
            ("flag=-O2,-O3", r#"flag = { choices = ["-O2", "-O3"] }"#),
            ("rate=1e-4", "rate = { value = 1e-4 }"),
        ] {
            assert_eq!(argument.parse::<Parameter>().unwrap().to_string(), line);
        }
    }

    #[test]
    fn a_slip_is_not_taken_for_a_choice() {
        for argument in [
            "x",
            "x=",
            "x=a,",
            "x=1..",
            "x=..1",
            "x=0...5",
            "x=0,1..0,5",
            "x=1..2:lin",
            "x=1..2:log:log",
            "x=1-10",
            "x=1:10",
            "x=1,2:int",
            "x=[1,2]",
            "x=1..inf",
            "x=1..2..3",
            "x=1,2:step=1",
            "x=−1..1",
            "x=\"a,b\"",
        ] {
            assert!(argument.parse::<Parameter>().is_err(), "{argument}");
        }
    }
}
