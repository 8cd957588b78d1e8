//! Checks `command`, `prepare` and `args_format`.

use indexmap::IndexMap;

use super::file::{Argument, Command, Scalar};
use super::invalid::Invalid;
use super::placeholders::{self, Scope, lacks_value};
use crate::space::{Parameter, Space, Value};
use crate::template::shell::{PASS_ARGUMENTS, Script, loses_arguments_after};
use crate::template::{ARGS, ArgsFormat, ArgumentGroup, Placeholder, Template};

const DEFAULT_ARGS_FORMAT: &str = "--{name}={value}";

#[derive(Clone, Debug)]
pub enum CommandLine {
    Shell(Script),
    /// The program, then its arguments.
    Arguments(Vec<ArgumentGroup>),
}

impl CommandLine {
    /// `key` is the one that holds it under `[evaluator]`.
    pub(super) fn validate(key: &str, command: &Command, space: &Space) -> Result<Self, Invalid> {
        let path = ["evaluator", key];
        let command = match command {
            Command::Shell(script) if !script.trim().is_empty() => {
                Self::Shell(Script::new(placeholders::at(&path, script, space, Scope::Script)?))
            }
            Command::Arguments(arguments)
                if arguments
                    .first()
                    .and_then(|first| first.words().first())
                    .is_some_and(|program| !program.to_string().trim().is_empty()) =>
            {
                Self::Arguments(groups(key, arguments, space)?)
            }
            _ => {
                return Err(Invalid::new(&path, format!("`{key}` is empty")).remedy(
                    "name a program, as in [\"python3\", \"train.py\", \"--rate={rate}\"]",
                ));
            }
        };
        let is_args = |placeholder: &&Placeholder| placeholder.name == ARGS;
        let uses = command.texts().flat_map(Template::placeholders).filter(is_args).count();
        if command.has_args(space)
            && command.whole_words().into_iter().filter(is_args).count() < uses
        {
            let remedy = if command.loses_args() {
                format!("put it last, and {PASS_ARGUMENTS} {{args}}")
            } else {
                "let it stand alone, outside the shell's quotes; `args_format` shapes each argument"
                    .to_owned()
            };
            return Err(Invalid::new(
                &path,
                "`{args}` is several arguments, so it cannot be part of one",
            )
            .pointing_at("{args}")
            .remedy(remedy));
        }
        Ok(command)
    }

    pub fn texts(&self) -> impl Iterator<Item = &Template> {
        let (script, groups) = match self {
            Self::Shell(script) => (Some(script.template()), &[][..]),
            Self::Arguments(groups) => (None, groups.as_slice()),
        };
        script.into_iter().chain(groups.iter().flat_map(|group| &group.words))
    }

    /// Whether it has the built-in `{args}`, which gives way to a parameter of that name.
    pub fn has_args(&self, space: &Space) -> bool {
        space.index_of(ARGS).is_none() && self.texts().any(|text| text.uses(ARGS))
    }

    /// The program and its arguments, at a point where the evaluator is given `parameters`.
    pub fn words(
        &self,
        parameters: &IndexMap<&str, Value>,
        value_of: impl Fn(&str) -> Value,
    ) -> Vec<String> {
        match self {
            Self::Shell(script) => {
                vec!["/bin/sh".to_owned(), "-c".to_owned(), script.fill(value_of)]
            }
            Self::Arguments(groups) => {
                groups.iter().flat_map(|group| group.fill(parameters, &value_of)).collect()
            }
        }
    }

    /// Why a declared value cannot reach the script, with the remedy.
    ///
    /// It is no part of validation, since a stored run with such a command must still open.
    pub(super) fn misfit(
        &self,
        key: &str,
        space: &Space,
        instances: &[&String],
    ) -> Option<Invalid> {
        let Self::Shell(script) = self else { return None };
        let (placeholder, value) = script.misfit(|name| match name {
            "instance" if !instances.is_empty() => {
                instances.iter().map(|&name| Value::Text(name.clone())).collect()
            }
            _ => inputs(name, space),
        })?;
        let name = &placeholder.name;
        let fault = format!(
            "`{{{name}}}` is part of a variable's name or a here-document's delimiter, where the shell cannot take its value `{value}`"
        );
        let invalid = Invalid::new(&["evaluator", key], fault).pointing_at(&format!("{{{name}"));
        Some(
            invalid
                .remedy("use only letters, digits and `_` in that value, or move the placeholder"),
        )
    }

    /// What is probably not meant, though it is valid.
    pub fn warnings(&self, space: &Space) -> Vec<String> {
        let mut warnings =
            [self.empty_flag_warnings(space), self.dropped_value_warnings(space)].concat();
        if self.has_args(space) && self.loses_args() {
            warnings.push(format!(
                "{{args}} goes to a shell, which does not pass it all on to its script: {PASS_ARGUMENTS} {{args}}"
            ));
        }
        warnings
    }

    /// Whether `{args}` is in or after the script of a shell that would not pass it on.
    fn loses_args(&self) -> bool {
        let Self::Arguments(_) = self else { return false };
        let texts = Vec::from_iter(self.texts().map(Template::to_string));
        let before = texts.iter().map(String::as_str).take_while(|&word| word != "{args}");
        loses_arguments_after(&Vec::from_iter(before))
    }

    /// A warning for each parameter that is always active, but is passed only beside one that is not.
    fn dropped_value_warnings(&self, space: &Space) -> Vec<String> {
        let Self::Arguments(groups) = self else { return Vec::new() };
        let warning = |(index, parameter): (usize, &Parameter)| {
            let name = &parameter.name;
            let mut uses =
                groups.iter().filter(|group| group.words.iter().any(|word| word.uses(name)));
            let other = uses.next()?.needs.first()?;
            (space.condition(index).is_none() && uses.all(|group| !group.needs.is_empty())).then(|| format!(
                "`{name}` is not passed where `{other}` is inactive, since they are left out together: pass them apart, or give `{other}` an `otherwise`"
            ))
        };
        let parameters = space.parameters().iter().enumerate();
        parameters.filter(|_| !self.has_args(space)).filter_map(warning).collect()
    }

    /// A warning for each choice between a flag and `""`, which is meant as no argument at all.
    fn empty_flag_warnings(&self, space: &Space) -> Vec<String> {
        let warning = |Placeholder { name, .. }: &Placeholder| {
            let values = inputs(name, space);
            let texts = || values.iter().filter_map(Value::as_str);
            let flag = texts().find(|text| is_flag(text)).filter(|_| texts().any(str::is_empty))?;
            Some(format!(
                "the choice \"\" of `{name}` is passed as an empty argument: for a flag that is present or absent, write choices = [[\"{flag}\"], []]"
            ))
        };
        self.whole_words().into_iter().filter_map(warning).collect()
    }

    /// The placeholders that are whole arguments. A list there is that many arguments.
    pub fn whole_words(&self) -> Vec<&Placeholder> {
        match self {
            Self::Shell(script) => script.whole_words().collect(),
            Self::Arguments(_) => self.texts().filter_map(Template::alone).collect(),
        }
    }
}

/// Values that stand for all those of a placeholder; none for a built-in one.
fn inputs(name: &str, space: &Space) -> Vec<Value> {
    space.index_of(name).map(|index| space.extreme_inputs(index)).unwrap_or_default()
}

fn groups(key: &str, arguments: &[Argument], space: &Space) -> Result<Vec<ArgumentGroup>, Invalid> {
    let mut groups: Vec<ArgumentGroup> = Vec::new();
    for (index, argument) in arguments.iter().enumerate() {
        let position = index.to_string();
        let path = ["evaluator", key, &position];
        let word =
            |word: &Scalar| placeholders::at(&path, &word.to_string(), space, Scope::Argument);
        let words: Vec<Template> = argument.words().iter().map(word).collect::<Result<_, _>>()?;
        let names = words.iter().flat_map(Template::placeholders).map(|it| it.name.clone());
        let needs: Vec<String> = names.filter(|name| lacks_value(name, space)).collect();
        if let (Argument::One(_), [word], [name, ..]) = (argument, &words[..], &needs[..]) {
            match index.checked_sub(1).map(|before| &arguments[before]) {
                None => return Err(no_program(&path)),
                Some(Argument::One(Scalar::Text(flag))) if takes_as_value(flag, word, space) => {
                    let [flag, word] =
                        [flag, &word.to_string()].map(|text| serde_json::json!(text));
                    return Err(Invalid::new(&path, format!("{flag} would be left dangling where `{name}` is inactive"))
                        .remedy(format!(
                            "put both in an inner list, which is left out as a whole: [{flag}, {word}]; if the flag takes no value, write [{word}]; if the argument must always be there, give `{name}` an `otherwise`"
                        )));
                }
                _ => {}
            }
        }
        groups.push(ArgumentGroup { words, needs });
    }
    let may_be_empty = |word: &Template| {
        let is_empty = |value: &Value| value.items().is_empty();
        word.alone().is_some_and(|it| {
            space
                .index_of(&it.name)
                .map_or(it.name == ARGS, |at| space.extreme_inputs(at).iter().any(is_empty))
        })
    };
    if groups.iter().all(|group| !group.needs.is_empty() || group.words.iter().all(may_be_empty)) {
        return Err(no_program(&["evaluator", key]));
    }
    Ok(groups)
}

fn no_program(path: &[&str]) -> Invalid {
    Invalid::new(path, "at some points the command would have no program")
        .remedy("start it with a word that is always there, or give the parameter an `otherwise`")
}

/// Whether `word` looks like the value of the argument `before` it.
fn takes_as_value(before: &str, word: &Template, space: &Space) -> bool {
    let starts_with_flag =
        |value: &Value| value.items().first().is_none_or(|it| is_flag(&it.to_string()));
    let is_own_flag = match word.alone() {
        Some(placeholder) => inputs(&placeholder.name, space).iter().all(starts_with_flag),
        None => is_flag(&word.to_string()),
    };
    is_flag(before) && !before.contains(['=', '{']) && !is_own_flag
}

fn is_flag(word: &str) -> bool {
    word.starts_with('-') && word.trim_start_matches('-').starts_with(char::is_alphabetic)
}

/// A space in the format separates two arguments.
pub fn args_format(text: Option<&str>, has_args: bool) -> Result<ArgsFormat, Invalid> {
    let invalid = |fault: &str| Invalid::new(&["evaluator", "args_format"], fault);
    let example = r#"write "--{name}={value}", "--{name} {value}" or "{name}={value}""#;
    if text.is_some() && !has_args {
        return Err(invalid("`args_format` shapes `{args}`, which the command does not have")
            .remedy("add {args} to `command`, or remove `args_format`"));
    }
    let words = text.unwrap_or(DEFAULT_ARGS_FORMAT).split_whitespace().map(|word| {
        Template::parse(word, &["name", "value"]).map_err(|bad| invalid(&bad.fault).remedy(example))
    });
    let words: Vec<Template> = words.collect::<Result<_, _>>()?;
    if !words.iter().any(|word| word.uses("value")) || text.is_some_and(|text| text.contains('\0'))
    {
        return Err(
            invalid("`args_format` must be plain text with `{value}` in it").remedy(example)
        );
    }
    // One format must suit every parameter, and even their names.
    if words.iter().flat_map(Template::placeholders).any(|it| it.format.is_some()) {
        return Err(invalid("`args_format` takes no number format").remedy(
            "give that parameter a placeholder of its own, as in {rate:.3g}, or a `step`",
        ));
    }
    Ok(ArgsFormat(words))
}
