//! Values in a shell command, each arriving as exactly itself.
//!
//! A plain value is written in place. Any other is assigned to a variable first and the
//! placeholder becomes a reference to it, so that the shell never parses the value as code.

use std::collections::VecDeque;

use super::Template;
use crate::space::Value;

/// Stands for a placeholder while the quoting is worked out; no command can contain it.
const MARK: char = '\0';

/// `text` as one shell word.
pub fn quote(text: &str) -> String {
    if is_plain(text) { text.to_owned() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

/// A path as one shell word.
pub fn quote_path(path: &std::path::Path) -> String {
    quote(&path.to_string_lossy())
}

fn is_plain(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || "_-+.,/:=@%".contains(c))
}

/// A script for `sh -c`.
pub fn fill(template: &Template, value_of: impl Fn(&str) -> Value) -> String {
    let mut contexts = contexts(&template.join(|_| MARK.to_string())).into_iter();
    let mut assignments = Vec::new();
    let script = template.join(|placeholder| {
        let text = placeholder.show(&value_of(&placeholder.name));
        let context = contexts.next().unwrap_or(Context::Bare);
        let name = format!("prosrs_{}", assignments.len() + 1);
        let reference = match context {
            _ if is_plain(&text) => return text,
            Context::Verbatim => return text,
            Context::Bare | Context::Backticks => format!("\"${{{name}}}\""),
            Context::Double | Context::Document => format!("${{{name}}}"),
            Context::Single => format!("'\"${{{name}}}\"'"),
        };
        assignments.push(format!("{name}={}; ", quote(&text)));
        reference
    });
    assignments.concat() + &script
}

#[derive(Clone, Copy, PartialEq)]
enum Context {
    Bare,
    Backticks,
    Single,
    Double,
    /// A here-document that expands variables.
    Document,
    /// A here-document that does not.
    Verbatim,
}

/// The quoting in force at each mark of `script`.
fn contexts(script: &str) -> Vec<Context> {
    use Context::{Backticks, Bare, Double, Single};
    let (mut found, mut open, mut documents) = (Vec::new(), Vec::new(), VecDeque::new());
    let (mut rest, mut previous) = (script, ' ');
    while let Some(c) = rest.chars().next() {
        rest = &rest[c.len_utf8()..];
        match (open.last().copied().unwrap_or(Bare), c) {
            (context, MARK) => found.push(context),
            (Single, '\'') | (Double, '"') | (Backticks, '`') | (Bare, ')') => drop(open.pop()),
            (Single, _) => {}
            (_, '\\') => rest = rest.strip_prefix(|next| next != MARK).unwrap_or(rest),
            (_, '`') => open.push(Backticks),
            (Double, '(') if previous == '$' => open.push(Bare),
            (Double, _) => {}
            (_, '(') => open.push(Bare),
            (_, '\'') => open.push(Single),
            (_, '"') => open.push(Double),
            (_, '#') if previous.is_whitespace() => {
                let (comment, after) = rest.split_at(rest.find('\n').unwrap_or(rest.len()));
                found.extend(comment.matches(MARK).map(|_| Bare));
                rest = after;
            }
            (_, '<') if previous == '<' => documents.extend(document_opened_by(rest)),
            (_, '\n') => {
                while let Some((delimiter, context)) = documents.pop_front() {
                    for line in rest.split_inclusive('\n') {
                        rest = &rest[line.len()..];
                        found.extend(line.matches(MARK).map(|_| context));
                        if line.trim() == delimiter {
                            break;
                        }
                    }
                }
            }
            _ => {}
        }
        previous = c;
    }
    found
}

/// The delimiter and kind of the here-document whose `<<` comes just before `text`.
fn document_opened_by(text: &str) -> Option<(String, Context)> {
    let word = text
        .trim_start_matches(['-', ' ', '\t'])
        .split([' ', '\t', '\n', ';', '|', '&', '>', '<', ')'])
        .next()?;
    let delimiter = word.replace(['\'', '"', '\\'], "");
    let context = if delimiter == word { Context::Document } else { Context::Verbatim };
    // `1 << 4` in arithmetic opens nothing.
    delimiter.starts_with(|c: char| c.is_alphabetic() || c == '_').then_some((delimiter, context))
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    use proptest::prelude::*;

    use super::*;

    const USES: &str = r#"
printf '[%s]' {x} '{x}' "{x}" "$(printf '%s.' {x})" "`printf '%s.' "{x}"`" \'{x} # it's {x}
cat <<A; cat <<'B'
it's [{x}]
A
"[{x}]
B
printf '[%s]' {x}"#;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 48, ..crate::seeded_properties() })]

        #[test]
        fn a_real_shell_receives_any_value_as_itself(x in "[ a'\"$`\\\\;*#(){}\né~-]{0,8}") {
            let script = fill(&Template::parse(USES, &["x"]).unwrap(), |_| Value::Text(x.clone()));
            let output = Command::new("sh").args(["-c", &script]).output().unwrap();
            let expected = format!("[{x}][{x}][{x}][{x}.][{x}.]['{x}]it's [{x}]\n\"[{x}]\n[{x}]");
            prop_assert_eq!(String::from_utf8(output.stdout).unwrap(), expected);
        }
    }
}
