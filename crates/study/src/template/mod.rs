//! Text with `{name}` placeholders: commands, environment values, paths and input decks.

mod arguments;
mod format;
pub mod shell;
mod spelling;

use crate::space::Value;
use crate::text::suggest;

pub use arguments::{ArgsFormat, ArgumentGroup};
pub use format::Format;
pub use spelling::{ValueStyle, lists_flags, spell};

/// The placeholders that are not parameters.
pub const BUILT_IN: [&str; 5] = ["id", "seed", "slot", "dir", "root"];
/// More of those, which give way to a parameter of the same name, since older files may have one.
pub const YIELDING: [&str; 5] = ["instance", "instance_id", "point_id", "point_dir", "bound"];
/// In a command, the placeholder for all the parameters, unless one of them has this name.
pub const ARGS: &str = "args";

#[derive(Clone, Debug, PartialEq)]
pub struct Template {
    source: String,
    /// Each placeholder with the literal text before it.
    parts: Vec<(String, Placeholder)>,
    tail: String,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Placeholder {
    pub name: String,
    pub format: Option<Format>,
    /// Where its opening brace is in the text, in bytes.
    pub offset: usize,
}

#[derive(Debug)]
pub struct BadPlaceholder {
    pub offset: usize,
    pub fault: String,
    pub remedy: String,
}

/// Whether `text` can name a parameter or a metric.
pub fn is_name(text: &str) -> bool {
    text.starts_with(|c: char| c.is_alphabetic() || c == '_') && text.chars().all(is_name_character)
}

fn is_name_character(c: char) -> bool {
    c.is_alphanumeric() || matches!(c, '_' | '-' | '.')
}

impl Template {
    /// Only `{name}` and `{name:format}` are placeholders. `${name}` and all other braces pass
    /// through, and `{{name}}` gives a literal `{name}`.
    pub fn parse(text: &str, known: &[&str]) -> Result<Self, BadPlaceholder> {
        let (mut parts, mut literal, mut rest) = (Vec::new(), String::new(), text);
        while let Some(brace) = rest.find('{') {
            literal.push_str(&rest[..brace]);
            rest = &rest[brace..];
            let offset = text.len() - rest.len();
            let length = if let Some(body) = braced(&rest[1..])
                && rest[body.len() + 3..].starts_with('}')
            {
                literal.push_str(&rest[1..body.len() + 3]);
                body.len() + 4
            } else if let Some(body) = braced(rest)
                && !text[..offset].ends_with('$')
                && let Some(placeholder) = Placeholder::parse(body, offset, known)?
            {
                parts.push((std::mem::take(&mut literal), placeholder));
                body.len() + 2
            } else {
                literal.push('{');
                1
            };
            rest = &rest[length..];
        }
        Ok(Self { source: text.to_owned(), parts, tail: literal + rest })
    }

    pub fn placeholders(&self) -> impl Iterator<Item = &Placeholder> {
        self.parts.iter().map(|(_, placeholder)| placeholder)
    }

    pub fn uses(&self, name: &str) -> bool {
        self.placeholders().any(|placeholder| placeholder.name == name)
    }

    pub fn fill(&self, value_of: impl Fn(&str) -> Value) -> String {
        self.join(|placeholder| placeholder.show(&value_of(&placeholder.name)))
    }

    fn join(&self, mut text_of: impl FnMut(&Placeholder) -> String) -> String {
        let mut text = String::new();
        for (literal, placeholder) in &self.parts {
            text += literal;
            text += &text_of(placeholder);
        }
        text + &self.tail
    }
}

/// The text as it was written, with its placeholders.
impl std::fmt::Display for Template {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.source)
    }
}

/// The inside of a leading `{name}` or `{name:format}`.
fn braced(text: &str) -> Option<&str> {
    let inside = text.strip_prefix('{')?;
    let end = inside.find(|c| !is_name_character(c) && !":<>+%".contains(c))?;
    let body = &inside[..end];
    (inside[end..].starts_with('}') && is_name(body.split(':').next()?)).then_some(body)
}

impl Placeholder {
    /// `None` for braces that belong to another language, such as `{a..z}` or `{color:red}`.
    fn parse(body: &str, offset: usize, known: &[&str]) -> Result<Option<Self>, BadPlaceholder> {
        let (name, format) = body
            .split_once(':')
            .map_or((body, None), |(name, format)| (name, Some(Format::parse(format))));
        let bad = |fault, remedy| Err(BadPlaceholder { offset, fault, remedy });
        match (known.contains(&name), format) {
            (true, Some(None)) => bad(
                format!("`{{{body}}}` has a format that is not understood"),
                format!(
                    "write a width, digits and one of e, E, f, g, d or s, as in `{{{name}:12.5e}}`"
                ),
            ),
            (true, format) => {
                Ok(Some(Self { name: name.to_owned(), format: format.flatten(), offset }))
            }
            (false, Some(None)) => Ok(None),
            (false, _)
                if name.contains(['.', '-'])
                    && suggest::nearest(name, known.iter().copied()).is_none() =>
            {
                Ok(None)
            }
            (false, _) => bad(
                format!("unknown placeholder `{{{name}}}`"),
                format!(
                    "{} (for the literal text, write `{{{{{body}}}}}`)",
                    suggest::hint(name, known.iter().copied())
                ),
            ),
        }
    }

    pub fn show(&self, value: &Value) -> String {
        self.format.map_or_else(|| spell(value), |format| format.apply(value))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn filled(text: &str) -> String {
        Template::parse(text, &["x", "net.rate"]).unwrap().fill(|_| Value::Real(0.5))
    }

    #[test]
    fn only_names_in_braces_are_placeholders() {
        assert_eq!(filled("a={x} b={net.rate:.2f}"), "a=0.5 b=0.50");
        assert_eq!(filled(r#"{"a":{"b":{x}}}"#), r#"{"a":{"b":0.5}}"#);
        assert_eq!(filled("{{x}} {{y:.3f}} {{x}"), "{x} {y:.3f} {0.5");
        for text in
            ["${HOME} ${x}", "{print $1}", "{} {{}} {1..3} {a,b} {a..z} {color:red}", "{x", "é{"]
        {
            assert_eq!(filled(text), text);
        }
    }

    #[test]
    fn an_unknown_name_suggests_the_nearest() {
        let error = Template::parse("run {net.rat}", &["x", "net.rate"]).unwrap_err();
        assert_eq!(error.offset, 4);
        assert!(error.remedy.starts_with("did you mean `net.rate`?"));
    }

    proptest! {
        #![proptest_config(crate::seeded_properties())]

        #[test]
        fn a_value_is_never_read_as_a_template(around in "[ é\"$}{:1]{0,8}", value in ".{0,12}") {
            let template = Template::parse(&format!("{around} {{x}} {around}"), &["x"]);
            prop_assume!(!around.contains('é') || template.is_ok());
            let text = template.unwrap().fill(|_| Value::Text(value.clone()));
            let placed = format!(" {value} ");
            prop_assert!(text.contains(&placed));
        }
    }
}
