//! irace's parameters and forbidden expressions, as parameters and constraints.

mod arithmetic;
mod formula;
mod levels;
mod logic;
mod range;

use super::parameter_file::{Declared, Domain, ParameterFile};
use super::r::{self, Expression};
use super::source::{Notes, Place};
use super::words;
use crate::error::{Error, Result};
use crate::template::{ARGS, BUILT_IN, YIELDING, is_name};
use crate::text::phrase::one_line;
use formula::Formula;
pub use levels::Levels;
use logic::Logic;
pub use range::Range;

/// Beside the placeholders: a sheet's column, and the words of a constraint.
const TAKEN: &str =
    "objective and or not in true false abs sqrt exp log log2 log10 floor ceil min max";

/// A translation, or why there is none.
type Translated<T> = Result<T, String>;

pub struct Space {
    pub parameters: Vec<Parameter>,
    pub constraints: Vec<String>,
}

pub struct Parameter {
    pub irace_name: String,
    pub name: String,
    pub values: Values,
    /// What the runner is given while it is active.
    pub arguments: Vec<String>,
    active: Formula,
    /// It may be too long to write, which matters only if something asks for it.
    inactive: Translated<Formula>,
}

pub enum Values {
    Listed(Levels),
    Range(Range),
}

impl Parameter {
    pub fn when(&self) -> Option<&str> {
        self.active.text()
    }

    /// prosrs refuses a parameter that is never active, so such a one is not written.
    pub fn is_used(&self) -> bool {
        self.active != Formula::Always(false)
    }
}

impl Space {
    pub fn translate(file: &ParameterFile, notes: &mut Notes) -> Result<Self> {
        let mut space = Self { parameters: Vec::new(), constraints: Vec::new() };
        for declared in parents_first(&file.parameters)? {
            let name = space.free_name(declared, file, notes);
            space.add(declared, name, file.digits, notes)?;
        }
        for (place, rule) in &file.forbidden {
            space.forbid(rule, place, notes);
        }
        // The runner gets its switches in the file's order.
        let position = |name: &str| file.parameters.iter().position(|it| it.name == name);
        space.parameters.sort_by_key(|parameter| position(&parameter.irace_name));
        Ok(space)
    }

    pub fn used(&self) -> impl Iterator<Item = &Parameter> {
        self.parameters.iter().filter(|parameter| parameter.is_used())
    }

    fn free_name(&self, declared: &Declared, file: &ParameterFile, notes: &mut Notes) -> String {
        let old = declared.name.as_str();
        let mut taken = TAKEN.split_whitespace().chain(BUILT_IN).chain(YIELDING).chain([ARGS]);
        if is_name(old) && !taken.any(|word| word == old) {
            return old.to_owned();
        }
        let mut name = format!("my_{old}");
        while file.parameters.iter().any(|other| other.name == name)
            || self.parameters.iter().any(|other| other.name == name)
        {
            name.push('_');
        }
        let note =
            format!("`{old}` cannot name a parameter, so it is `{name}`, with the same switch");
        notes.add(&declared.place, note);
        name
    }

    fn add(
        &mut self,
        declared: &Declared,
        name: String,
        digits: usize,
        notes: &mut Notes,
    ) -> Result<()> {
        let Declared { switch, place, .. } = declared;
        let (values, arguments) = match &declared.domain {
            Domain::Listed { values, is_ordered } => {
                let (levels, arguments) = Levels::new(values, *is_ordered, &name, declared)?;
                (Values::Listed(levels), arguments)
            }
            Domain::Range { bounds, is_whole, is_log } => {
                let digits = if *is_whole { 0 } else { digits };
                let (range, constraints) =
                    Range::new(bounds, digits, *is_log, &name, &self.parameters)
                        .map_err(|why| untranslatable(declared, "range", &why))?;
                self.constraints.extend(constraints);
                let hole = words::hole(&format!("{name}{}", range.format()));
                (Values::Range(range), words::split(&format!("{switch}{hole}"), place)?)
            }
        };
        let mut logic = Logic { parameters: &self.parameters, place, notes };
        let condition = whole_condition(declared);
        let active =
            logic.is_true(&condition).map_err(|why| untranslatable(declared, "condition", &why))?;
        let inactive = logic.is_not_true(&condition);
        let irace_name = declared.name.clone();
        let parameter = Parameter { irace_name, name, values, arguments, active, inactive };
        if !parameter.is_used() {
            let own = format!("{} ", parameter.name);
            self.constraints.retain(|bound| !bound.starts_with(&own));
            notes.add(place, format!("`{}` is left out: its condition never holds", declared.name));
        }
        self.parameters.push(parameter);
        Ok(())
    }

    fn forbid(&mut self, rule: &str, place: &Place, notes: &mut Notes) {
        let mut logic = Logic { parameters: &self.parameters, place, notes };
        let shown = one_line(rule, 200);
        match r::parse_text(rule).and_then(|expression| logic.is_true(&expression)) {
            Ok(Formula::Always(false)) => notes.add(place, format!("`{shown}` is left out: it forbids nothing")),
            Ok(formula) => self.constraints.push(format!("not ({})", formula.text().unwrap_or("true"))),
            Err(why) => notes.add(place, format!(
                "`{shown}` is left out, since {why}: what it forbids WILL be tried, unless you add it to `constraints`"
            )),
        }
    }
}

fn untranslatable(Declared { name, place, .. }: &Declared, part: &str, why: &str) -> Error {
    place.error(
        format!("the {part} of `{name}` cannot be carried over: {why}"),
        "simplify it in a copy of the file; it can be refined in problem.toml afterwards",
    )
}

/// irace also leaves a parameter out while one that its bounds name is inactive.
fn whole_condition(declared: &Declared) -> Expression {
    let always = Expression::Constant(r::Constant::Truth(true));
    let mut parts = vec![declared.condition.clone().unwrap_or(always)];
    if let Domain::Range { bounds, .. } = &declared.domain {
        let call = |function: &str, argument| Expression::Call(function.to_owned(), vec![argument]);
        let names = bounds.iter().flat_map(Expression::names);
        parts.extend(names.map(|name| call("!", call("is.na", Expression::Name(name.to_owned())))));
    }
    Expression::Call("all".to_owned(), parts)
}

fn parents_first(all: &[Declared]) -> Result<Vec<&Declared>> {
    let mut waiting = Vec::new();
    for declared in all {
        let condition = whole_condition(declared);
        let index = |name: &str| {
            all.iter().position(|other| other.name == name).ok_or_else(|| {
                let fault =
                    format!("`{}` depends on `{name}`, which is no parameter", declared.name);
                declared.place.error(fault, "declare it, or put it in quotes if it is a value")
            })
        };
        waiting.push(Some(condition.names().into_iter().map(index).collect::<Result<Vec<_>>>()?));
    }
    let mut order = Vec::new();
    while let Some(first) = waiting.iter().position(Option::is_some) {
        let is_ready = |parents: &Vec<usize>| parents.iter().all(|&it| waiting[it].is_none());
        let Some(next) = waiting.iter().position(|it| it.as_ref().is_some_and(is_ready)) else {
            let fault = format!("what `{}` depends on forms a cycle", all[first].name);
            return Err(all[first].place.error(fault, "remove one of those conditions or bounds"));
        };
        waiting[next] = None;
        order.push(&all[next]);
    }
    Ok(order)
}

fn find<'a>(parameters: &'a [Parameter], name: &str) -> Translated<&'a Parameter> {
    let found = parameters.iter().find(|parameter| parameter.irace_name == name);
    found.ok_or_else(|| format!("`{name}` is no parameter"))
}
