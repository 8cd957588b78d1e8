//! Checks the placeholders in a text against the parameters.

use super::invalid::Invalid;
use crate::space::Space;
use crate::template::{ARGS, BUILT_IN, BadPlaceholder, Placeholder, Template};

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
    checked(text, space, scope).map_err(|bad| {
        let placeholder = text[bad.offset..].split_inclusive('}').next().unwrap_or_default();
        Invalid::new(path, bad.fault).pointing_at(placeholder).remedy(bad.remedy)
    })
}

/// A template whose names are known and always have values, which their formats suit.
pub fn checked_template(text: &str, space: &Space) -> Result<Template, BadPlaceholder> {
    checked(text, space, Scope::Text)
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
    let template = Template::parse(text, &known)?;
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
