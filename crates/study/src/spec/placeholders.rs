//! Checks the placeholders in a text against the parameters, and against what else the problem has.

use super::Problem;
use super::invalid::Invalid;
use crate::space::Space;
use crate::template::{ARGS, BUILT_IN, BadPlaceholder, Placeholder, Template, YIELDING};

/// What the text is, which decides what it may hold.
#[derive(Clone, Copy, PartialEq)]
pub enum Scope {
    /// An input file, a path or a variable's value.
    Text,
    /// A string command. It may have `{args}`.
    Script,
    /// One argument of a list command. It may also have a parameter that is sometimes inactive.
    Argument,
}

/// Parses the text of the value at `path` in the problem file.
pub fn at(path: &[&str], text: &str, space: &Space, scope: Scope) -> Result<Template, Invalid> {
    if text.contains('\0') {
        return Err(
            Invalid::new(path, "the text holds a NUL character").remedy("remove the \\u0000")
        );
    }
    checked(text, space, scope).map_err(|bad| located(path, text, bad))
}

fn located(path: &[&str], text: &str, bad: BadPlaceholder) -> Invalid {
    let placeholder = text[bad.offset..].split_inclusive('}').next().unwrap_or_default();
    Invalid::new(path, bad.fault).pointing_at(placeholder).remedy(bad.remedy)
}

/// A template whose names are known and always have values, which their formats suit.
pub fn checked_template(text: &str, problem: &Problem) -> Result<Template, BadPlaceholder> {
    let template = checked(text, &problem.space, Scope::Text)?;
    unfillable(&template, problem).map_or(Ok(template), Err)
}

/// Refuses a built-in placeholder that needs a table or a key which the file lacks.
pub fn require_values(problem: &Problem) -> Result<(), Invalid> {
    let Problem { evaluator, objective, early_stopping, .. } = problem;
    let mut texts = Vec::new();
    if let Some(spec) = evaluator {
        texts.extend(spec.command.texts().map(|text| (vec!["evaluator", "command"], text)));
        texts.extend(spec.env.iter().map(|(name, text)| (vec!["evaluator", "env", name], text)));
    }
    let results = objective.results().map(|(name, it)| {
        let is_one_of_several = objective.criteria.has_several_objectives();
        (if is_one_of_several { vec!["objectives", name] } else { vec!["objective"] }, it)
    });
    let metrics =
        objective.metrics.iter().map(|(name, it)| (vec!["objective", "metrics", name], it));
    let curve = early_stopping.iter().map(|spec| (vec!["early_stopping"], &spec.curve));
    for (table, quantity) in results.chain(metrics).chain(curve) {
        texts.extend(quantity.file().map(|text| ([table, vec!["file"]].concat(), text)));
    }
    texts.into_iter().try_for_each(|(path, text)| {
        unfillable(text, problem).map_or(Ok(()), |bad| Err(located(&path, &text.to_string(), bad)))
    })
}

fn unfillable(template: &Template, problem: &Problem) -> Option<BadPlaceholder> {
    let has_timeout = problem.evaluator.as_ref().is_some_and(|spec| spec.timeout.is_some());
    template.placeholders().find_map(|Placeholder { name, offset, .. }| {
        let (lack, remedy) = match name.as_str() {
            _ if problem.space.index_of(name).is_some() => return None,
            "instance" | "instance_id" if problem.instances.is_none() => (
                "[instances]",
                r#"add that table, as with files = "train/*.cnf"; on one line, pass --instances"#,
            ),
            "point_dir" if !problem.has_point_folders() => {
                ("`prepare` or [instances]", "write {dir} for the evaluation's own folder")
            }
            "bound" if !has_timeout => {
                ("a `timeout`", r#"set one under [evaluator], as in timeout = "5m""#)
            }
            _ => return None,
        };
        Some(BadPlaceholder {
            offset: *offset,
            fault: format!("`{{{name}}}` has no value without {lack}"),
            remedy: format!("{remedy} (for the literal text, write `{{{{{name}}}}}`)"),
        })
    })
}

/// Whether this is a parameter for which evaluators are sometimes given nothing.
pub fn lacks_value(name: &str, space: &Space) -> bool {
    let condition = space.index_of(name).and_then(|index| space.condition(index));
    condition.is_some_and(|condition| condition.otherwise.is_none())
}

fn checked(text: &str, space: &Space, scope: Scope) -> Result<Template, BadPlaceholder> {
    let parameters = space.parameters().iter().map(|parameter| parameter.name.as_str());
    let args = (scope != Scope::Text && space.index_of(ARGS).is_none()).then_some(ARGS);
    let known: Vec<&str> = parameters.chain(BUILT_IN).chain(args).collect();
    // Most problems have no use for these, so they are not listed, and `{instance.x}` stays text.
    let is_named =
        |name: &&str| ['}', ':'].iter().any(|it| text.contains(&format!("{{{name}{it}")));
    let named = Vec::from_iter(YIELDING.into_iter().filter(is_named));
    let template = Template::parse(text, &[&known[..], &named].concat()).map_err(|bad| {
        let among_all = Template::parse(text, &[&known[..], &YIELDING].concat()).err();
        among_all
            .filter(|it| it.offset == bad.offset && it.remedy.starts_with("did you mean"))
            .unwrap_or(bad)
    })?;
    for Placeholder { name, format, offset } in template.placeholders() {
        let bad = |fault, remedy| Err(BadPlaceholder { offset: *offset, fault, remedy });
        let Some(index) = space.index_of(name) else { continue };
        if scope != Scope::Argument && lacks_value(name, space) {
            return bad(
                format!("`{{{name}}}` has no value where `{name}` is inactive"),
                format!(
                    "give `{name}` a value for those points, as in `otherwise = 0`. Or pass it only while it is active: \
                     with {{args}} in the command, in a list command as [\"--{name}\", \"{{{name}}}\"], or by reading PROSRS_PARAMETERS"
                ),
            );
        }
        if let Some(format) = format
            && let Some(value) = space.extreme_inputs(index).iter().find(|it| !format.suits(it))
        {
            return bad(
                format!("the format of `{{{name}}}` does not suit its value {value}"),
                "use d for integers, e, f or g for any number, and s for text".to_owned(),
            );
        }
    }
    Ok(template)
}
