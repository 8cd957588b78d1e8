//! The settings that a scenario file assigns.

use std::path::{Path, PathBuf};

use indexmap::IndexMap;

use super::options;
use super::r::{self, Constant, Expression, Statement, Token};
use super::source::{LARGEST_FILE, Notes, Place, Source};
use crate::error::Result;
use crate::text::phrase::one_line;

/// It also ends a file that includes itself.
const MOST_INCLUDED: usize = 32;

pub struct Scenario {
    file: PathBuf,
    /// The way from the problem file's folder to the scenario's.
    way: PathBuf,
    /// A value is None if only R could work it out.
    settings: IndexMap<String, (Place, Option<Vec<Constant>>)>,
    included: usize,
}

/// A path that the scenario names.
pub struct Located {
    /// From the current folder.
    pub here: PathBuf,
    /// From the problem file's folder, or absolute.
    pub written: String,
    pub place: Place,
}

impl Located {
    pub fn read(&self, mebibytes: u64) -> Result<Source> {
        Source::read(&self.here, mebibytes, Some(&self.place))
    }
}

impl Scenario {
    pub fn read(file: &Path, way: PathBuf, notes: &mut Notes) -> Result<Self> {
        let mut scenario =
            Self { file: file.to_owned(), way, settings: IndexMap::new(), included: 0 };
        scenario.include(file, None, notes)?;
        Ok(scenario)
    }

    fn include(&mut self, file: &Path, named_at: Option<&Place>, notes: &mut Notes) -> Result<()> {
        let source = Source::read(file, LARGEST_FILE, named_at)?;
        let statements = r::statements(&source.text)
            .map_err(|(line, fault)| source.place(line).error(fault, "correct the R code"))?;
        for statement in statements {
            let place = source.place(statement.line);
            match &statement.tokens[..] {
                [Token::Name(name), sign, value @ ..] if sign.is("=") || sign.is("<-") => {
                    if value.first().and_then(Token::name) != Some("function") {
                        self.forget_assigned(value, &place)?;
                    }
                    let value = r::parse(value).ok().and_then(|it| self.evaluate(&it));
                    self.settings.insert(name.clone(), (place, value));
                }
                [Token::Name(name), ..] if name == "source" => {
                    let other = self.sourced(&statement, &place)?;
                    let other = file.parent().unwrap_or(file).join(other);
                    self.include(&other, Some(&place), notes)?;
                }
                tokens => {
                    self.forget_assigned(tokens, &place)?;
                    let code = one_line(statement.text, 40);
                    notes.add(&place, format!("the R code `{code}` is left out"));
                }
            }
        }
        Ok(())
    }

    fn evaluate(&self, expression: &Expression) -> Option<Vec<Constant>> {
        r::evaluate(expression, &|name| match self.settings.get(name) {
            Some((_, value)) => value.clone(),
            None => matches!(name, "T" | "F").then(|| vec![Constant::Truth(name == "T")]),
        })
    }

    /// The file that a call of `source` names.
    fn sourced(&mut self, statement: &Statement, place: &Place) -> Result<String> {
        self.included += 1;
        if self.included > MOST_INCLUDED {
            let fault = format!("more files are included than the limit of {MOST_INCLUDED}");
            return Err(place.error(fault, "see whether a file includes itself"));
        }
        if let Ok(Expression::Call(_, arguments)) = r::parse(&statement.tokens)
            && let Some([Constant::Text(file)]) =
                arguments.first().and_then(|it| self.evaluate(it)).as_deref()
        {
            return Ok(file.clone());
        }
        Err(place.error("only R could tell which file this includes", "write source(\"FILE\")"))
    }

    /// Code that is not run, such as an `if`, may change variables, so their values are unknown.
    fn forget_assigned(&mut self, tokens: &[Token], place: &Place) -> Result<()> {
        // Within round brackets `=` only names an argument.
        let mut is_in_call = Vec::new();
        for (index, token) in tokens.iter().enumerate() {
            let follows = |symbol| tokens.get(index + 1).is_some_and(|next| next.is(symbol));
            match token {
                _ if token.is("(") || token.is("{") => is_in_call.push(token.is("(")),
                _ if token.is(")") || token.is("}") => drop(is_in_call.pop()),
                Token::Name(name) if matches!(&**name, "source" | "assign") && follows("(") => {
                    let fault = format!("only R could tell what this `{name}` sets");
                    return Err(place.error(fault, "put plain assignments in its place"));
                }
                Token::Name(name)
                    if follows("<-")
                        || follows("<<-")
                        || follows("[")
                        || follows("=") && is_in_call.last() != Some(&true)
                        || tokens[..index].last().is_some_and(|before| before.is("->")) =>
                {
                    self.settings.insert(name.clone(), (place.clone(), None));
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// The settings that have a value, without the user's own variables, which start with a dot.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let names = self.settings.keys().map(String::as_str);
        names.filter(|name| !name.starts_with('.') && self.has(name))
    }

    pub fn place(&self, name: &str) -> Place {
        debug_assert!(options::is_known(name) || self.settings.contains_key(name));
        let whole_file = || Place { file: self.file.clone(), line: None };
        self.settings.get(name).map_or_else(whole_file, |(place, _)| place.clone())
    }

    pub fn is_code(&self, name: &str) -> bool {
        matches!(self.settings.get(name), Some((_, None)))
    }

    /// Whether it is set to anything but `""`, `NULL` or `NA`.
    pub fn has(&self, name: &str) -> bool {
        !self.vector(name).is_ok_and(<[_]>::is_empty)
    }

    pub fn vector(&self, name: &str) -> Result<&[Constant]> {
        match self.settings.get(name) {
            None => Ok(&[]),
            Some((_, Some(values))) => Ok(match &values[..] {
                [Constant::Missing] => &[],
                [Constant::Text(text)] if text.is_empty() => &[],
                values => values,
            }),
            Some((place, None)) => Err(place.error(
                format!("only R could work out `{name}`, and prosrs runs no R"),
                format!("in a copy of the scenario, give it a plain value: {name} = …"),
            )),
        }
    }

    pub fn text(&self, name: &str) -> Result<Option<&str>> {
        match self.vector(name)? {
            [] => Ok(None),
            [Constant::Text(text)] => Ok(Some(text)),
            _ => {
                Err(self.place(name).error(format!("`{name}` is not one text"), "put it in quotes"))
            }
        }
    }

    /// A number of 0 or more. `TRUE` is 1.
    pub fn number(&self, name: &str) -> Result<Option<f64>> {
        let number = match self.vector(name)? {
            [] => return Ok(None),
            [only] => only.number().filter(|number| (0.0..1e15).contains(number)),
            _ => None,
        };
        let fault = format!("`{name}` is not a number from 0 to 1e15");
        number.map(Some).ok_or_else(|| self.place(name).error(fault, "give one, such as 1"))
    }

    /// irace writes 0 for "none".
    pub fn positive(&self, name: &str) -> Result<Option<f64>> {
        Ok(self.number(name)?.filter(|number| *number > 0.0))
    }

    pub fn whole(&self, name: &str) -> Result<Option<u64>> {
        match self.number(name)? {
            Some(number) if number.fract() != 0.0 => {
                Err(self.place(name).error(format!("`{name}` is not a whole number"), "round it"))
            }
            number => Ok(number.map(|number| number as u64)),
        }
    }

    pub fn path(&self, name: &str) -> Result<Option<Located>> {
        self.text(name)?.map(|path| self.locate(name, path)).transpose()
    }

    pub fn path_or(&self, name: &str, default: &str) -> Result<Located> {
        self.locate(name, self.text(name)?.unwrap_or(default))
    }

    /// Whether the file leaves it out, which differs from setting it to `""`.
    pub fn omits(&self, name: &str) -> bool {
        !self.settings.contains_key(name)
    }

    fn locate(&self, name: &str, path: &str) -> Result<Located> {
        let home = Path::new(path).strip_prefix("~").ok().zip(std::env::home_dir());
        let path = home.map_or_else(|| PathBuf::from(path), |(rest, home)| home.join(rest));
        let tidy = |folder: &Path| {
            let whole = folder.join(&path);
            let parts = PathBuf::from_iter(whole.components().filter(|it| it.as_os_str() != "."));
            if parts.as_os_str().is_empty() { PathBuf::from(".") } else { parts }
        };
        let place = self.place(name);
        let written = tidy(&self.way).into_os_string().into_string().map_err(|path| {
            place.error(format!("the path {} is not UTF-8", path.display()), "rename the folder")
        })?;
        Ok(Located { here: tidy(self.file.parent().unwrap_or(&self.file)), written, place })
    }
}
