//! Splits a constraint into tokens.

use super::SyntaxError;
use crate::space::Parameter;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Token<'a> {
    Number(f64),
    Quoted(&'a str),
    Parameter(usize),
    /// An operator, a bracket, or a word that names no parameter.
    Symbol(&'a str),
    End,
}

/// Longest first, so that `<=` is not read as `<`.
const OPERATORS: [&str; 21] = [
    "**", "<=", ">=", "==", "!=", "&&", "||", "<", ">", "+", "-", "*", "/", "%", "^", "!", "(",
    ")", ",", "[", "]",
];

pub fn tokenize<'a>(
    text: &'a str,
    parameters: &[Parameter],
) -> Result<Vec<Token<'a>>, SyntaxError> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while let Some(first) = rest.chars().next() {
        let (token, length) = if let Some(index) = parameter_at(rest, parameters) {
            (Token::Parameter(index), parameters[index].name.len())
        } else if first.is_ascii_digit() || first == '.' {
            number_at(rest)?
        } else if is_word_character(first) {
            let length = rest.find(|c| !is_word_character(c)).unwrap_or(rest.len());
            (Token::Symbol(&rest[..length]), length)
        } else if first == '"' || first == '\'' {
            let (quoted, _) = rest[1..].split_once(first).ok_or_else(|| {
                SyntaxError::new("a quote is never closed", format!("add the closing {first}"))
            })?;
            (Token::Quoted(quoted), quoted.len() + 2)
        } else if let Some(operator) = OPERATORS.iter().find(|&operator| rest.starts_with(operator))
        {
            (Token::Symbol(operator), operator.len())
        } else {
            let remedy = match first {
                '=' => "write `==` to test for equality",
                '{' => "write the parameter's name without braces",
                _ => {
                    "use + - * / % ^, < <= > >= == !=, `in [...]`, `and`, `or`, `not` and round brackets"
                }
            };
            return Err(SyntaxError::new(
                format!("`{first}` means nothing in an expression"),
                remedy,
            ));
        };
        tokens.push(token);
        rest = rest[length..].trim_start();
    }
    tokens.push(Token::End);
    Ok(tokens)
}

fn is_word_character(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// Names may hold `-` and `.`, so the longest known name wins over an operator.
fn parameter_at(text: &str, parameters: &[Parameter]) -> Option<usize> {
    (0..parameters.len())
        .filter(|&index| {
            text.strip_prefix(&parameters[index].name)
                .is_some_and(|after| !after.starts_with(is_word_character))
        })
        .max_by_key(|&index| parameters[index].name.len())
}

fn number_at(text: &str) -> Result<(Token<'_>, usize), SyntaxError> {
    let mut previous = ' ';
    let ends_number = |c: char| {
        let exponent_sign = matches!((previous, c), ('e' | 'E', '+' | '-'));
        previous = c;
        !(is_word_character(c) || c == '.' || exponent_sign)
    };
    let word = &text[..text.find(ends_number).unwrap_or(text.len())];
    match word.replace('_', "").parse() {
        Ok(number) => Ok((Token::Number(number), word.len())),
        Err(_) => Err(SyntaxError::new(
            format!("`{word}` is not a number"),
            "write numbers like 2, 0.5 or 1e-3, and products with `*`",
        )),
    }
}
