//! Reads irace's table of parameters, and its forbidden expressions.

use std::collections::HashSet;
use std::sync::LazyLock;

use regex::Regex;

use super::r::{self, Expression};
use super::scenario::Scenario;
use super::source::{LARGEST_FILE, Place};
use crate::error::Result;
use crate::text::phrase::one_line;

const MOST_PARAMETERS: usize = 200;
const EXAMPLE: &str =
    r#"write NAME "SWITCH" TYPE (VALUES), as in: ants "--ants " i (5, 100) | mode == "a""#;

pub struct ParameterFile {
    pub parameters: Vec<Declared>,
    pub forbidden: Vec<(Place, String)>,
    /// The decimal places of every real.
    pub digits: usize,
}

pub struct Declared {
    pub name: String,
    pub switch: String,
    pub domain: Domain,
    pub condition: Option<Expression>,
    pub place: Place,
}

pub enum Domain {
    Listed {
        values: Vec<String>,
        is_ordered: bool,
    },
    /// A bound may depend on other parameters.
    Range {
        bounds: [Expression; 2],
        is_whole: bool,
        is_log: bool,
    },
}

impl ParameterFile {
    pub fn read(scenario: &Scenario) -> Result<Self> {
        if scenario.has("parameters") {
            let fault = "the parameters are made by R code, and prosrs runs no R";
            let remedy =
                "save what irace's printParameters() prints, and name it in `parameterFile`";
            return Err(scenario.place("parameters").error(fault, remedy));
        }
        let path = scenario.path_or("parameterFile", "parameters.txt")?;
        let source = path.read(LARGEST_FILE)?;
        let digits = digits(scenario.whole("digits")?.or(Some(4)), &scenario.place("digits"))?;
        let mut file = Self { parameters: Vec::new(), forbidden: Vec::new(), digits };
        let mut section = "";
        for (place, line) in source.lines() {
            match (line, section) {
                ("[forbidden]" | "[global]", _) => section = line,
                (_, "[forbidden]") => file.forbidden.push((place, line.to_owned())),
                (_, "[global]") => file.digits = global(line, &place)?,
                _ => file.add(declared(line, place)?)?,
            }
        }
        if file.parameters.is_empty() {
            return Err(source.place(1).error("the file has no parameter", EXAMPLE));
        }
        if let Some(path) = scenario.path("forbiddenFile")? {
            let source = path.read(LARGEST_FILE)?;
            let rules = r::statements(&source.text)
                .map_err(|(line, fault)| source.place(line).error(fault, "correct the R code"))?;
            file.forbidden.extend(rules.iter().map(|it| (source.place(it.line), it.text.into())));
        }
        Ok(file)
    }

    fn add(&mut self, parameter: Declared) -> Result<()> {
        let Declared { name, place, .. } = &parameter;
        if self.parameters.iter().any(|other| other.name == *name) {
            return Err(place.error(format!("`{name}` is declared twice"), "rename one of them"));
        } else if self.parameters.len() == MOST_PARAMETERS {
            let fault = format!("there are more parameters than the limit of {MOST_PARAMETERS}");
            return Err(place.error(fault, "leave out those that matter least"));
        }
        self.parameters.push(parameter);
        Ok(())
    }
}

fn global(line: &str, place: &Place) -> Result<usize> {
    match line.split_once('=') {
        Some((key, value)) if key.trim() == "digits" => digits(value.trim().parse().ok(), place),
        _ => Err(place.error("[global] holds only `digits`", "write a line such as digits = 4")),
    }
}

fn digits(number: Option<u64>, place: &Place) -> Result<usize> {
    let number = number.filter(|number| (1..=15).contains(number)).map(|number| number as usize);
    number.ok_or_else(|| place.error("`digits` is not from 1 to 15", "write digits = 4"))
}

fn declared(line: &str, place: Place) -> Result<Declared> {
    static LINE: LazyLock<Regex> = LazyLock::new(|| {
        let pattern = r#"(?x) \A ([\w.]+) \s+ "([^"]*)" \s+ ([co] | [ir](?:,log)?) \s*
            \( ((?: "[^"]*" | [^|"] )+) \) \s* (?: \| (.*) )? \z"#;
        Regex::new(pattern).expect("the pattern is valid")
    });
    let Some(fields) = LINE.captures(line) else {
        let fault = format!("`{}` declares no parameter of type c, o, i or r", one_line(line, 60));
        return Err(place.error(fault, EXAMPLE));
    };
    let (name, kind, values) = (&fields[1], &fields[3], items(&fields[4]));
    let code = |part: &str, text: &str| {
        r::parse_text(text).map_err(|why| {
            place.error(format!("the {part} of `{name}` cannot be read: {why}"), EXAMPLE)
        })
    };
    let domain = match (kind, &values[..]) {
        ("c" | "o", _) => {
            let mut seen = HashSet::new();
            if let Some(twice) = values.iter().find(|value| !seen.insert(*value)) {
                return Err(place.error(format!("`{name}` lists `{twice}` twice"), "keep one"));
            }
            Domain::Listed { values, is_ordered: kind == "o" }
        }
        (_, [low, high]) => Domain::Range {
            bounds: [code("lower bound", low)?, code("upper bound", high)?],
            is_whole: kind.starts_with('i'),
            is_log: kind.ends_with("log"),
        },
        _ => {
            let remedy = r#"write (1, 10), with any expression in quotes: (1, "min(a, b)")"#;
            return Err(place.error(format!("`{name}` does not have two bounds"), remedy));
        }
    };
    let condition = fields.get(5).map(|text| code("condition", text.as_str())).transpose()?;
    Ok(Declared { name: name.to_owned(), switch: fields[2].to_owned(), domain, condition, place })
}

/// Split at the commas outside double quotes, and less the quotes around each.
fn items(list: &str) -> Vec<String> {
    let mut is_quoted = false;
    let items = list.split(|character| {
        is_quoted ^= character == '"';
        character == ',' && !is_quoted
    });
    let unquoted = |item: &str| {
        item.strip_prefix('"').and_then(|it| it.strip_suffix('"')).unwrap_or(item).to_owned()
    };
    items.map(str::trim).filter(|item| !item.is_empty()).map(unquoted).collect()
}
