//! How two spaces differ.

use indexmap::IndexMap;

use super::changes::differences;
use crate::space::Space;

/// Each difference between two spaces, in words. The order of parameters and constraints is none.
pub fn describe(before: &Space, after: &Space) -> Vec<String> {
    let (was, is) = (descriptions(before), descriptions(after));
    let mut found = differences(&was, &is);
    // 32 and 32.0, or true and "true", read alike but do not reach a program alike.
    let (typed_before, typed_after) = (typed_values(before), typed_values(after));
    for (key, typed) in &typed_after {
        if was.get(key) == is.get(key) && typed_before[key] != *typed {
            found.push(format!("{key} had the values {}; now it has {typed}", typed_before[key]));
        }
    }
    found
}

/// Whether two spaces have the same points, with the same coordinates.
pub fn is_same_search(before: &Space, after: &Space) -> bool {
    let shape = |space: &Space| {
        let parameters = space.parameters().iter().enumerate().map(|(index, parameter)| {
            let labels = parameter.domain.listed().iter().map(ToString::to_string);
            let when = space.condition(index).map(|condition| compact(condition.when.text()));
            let head = [parameter.name.clone(), parameter.domain.to_string()];
            (head, labels.collect::<Vec<_>>(), when)
        });
        (parameters.collect::<Vec<_>>(), constraints(space))
    };
    shape(before) == shape(after)
}

fn descriptions(space: &Space) -> IndexMap<String, String> {
    let mut descriptions = by_parameter(space, |index| space.describe(index));
    descriptions.insert("constraints".to_owned(), format!("[{}]", constraints(space).join(", ")));
    descriptions
}

/// The values that are spelt out for each parameter, as JSON.
fn typed_values(space: &Space) -> IndexMap<String, String> {
    by_parameter(space, |index| {
        let otherwise = space.condition(index).and_then(|condition| condition.otherwise.as_ref());
        let values = space.parameters()[index].domain.listed().iter().chain(otherwise);
        serde_json::json!(values.collect::<Vec<_>>()).to_string()
    })
}

fn by_parameter(space: &Space, text: impl Fn(usize) -> String) -> IndexMap<String, String> {
    let parameters = space.parameters().iter().enumerate();
    parameters.map(|(index, it)| (format!("parameters.{}", it.name), text(index))).collect()
}

fn constraints(space: &Space) -> Vec<String> {
    let mut texts: Vec<_> = space.constraints().iter().map(|rule| compact(rule.text())).collect();
    texts.sort();
    texts
}

/// An expression without the spaces around its operators. Those in quotes or between words stay.
pub fn compact(expression: &str) -> String {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let (mut text, mut quote, mut is_after_space) = (String::new(), None, false);
    for c in expression.chars() {
        if quote.is_none() && c.is_whitespace() {
            is_after_space = true;
            continue;
        }
        if std::mem::take(&mut is_after_space) && is_word(c) && text.ends_with(is_word) {
            text.push(' ');
        }
        match quote {
            None if matches!(c, '\'' | '"') => quote = Some(c),
            Some(mark) if mark == c => quote = None,
            _ => {}
        }
        text.push(c);
    }
    text
}
