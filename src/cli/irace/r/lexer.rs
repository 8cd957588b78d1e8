//! Splits R code into statements of tokens.

use std::sync::LazyLock;

use regex::Regex;

#[derive(Clone, Debug, PartialEq)]
pub enum Token {
    Number(f64),
    Text(String),
    Name(String),
    Symbol(String),
}

impl Token {
    pub fn is(&self, wanted: &str) -> bool {
        matches!(self, Self::Symbol(symbol) if symbol == wanted)
    }

    pub fn name(&self) -> Option<&str> {
        if let Self::Name(name) = self { Some(name) } else { None }
    }
}

pub struct Statement<'a> {
    pub line: usize,
    pub text: &'a str,
    pub tokens: Vec<Token>,
}

static TOKEN: LazyLock<Regex> = LazyLock::new(|| {
    let pattern = r#"(?sx) \A (?:
        (?<blank> [\s&&[^\n]]+ | \#[^\n]* )
        | (?<number> (?: [0-9]+\.?[0-9]* | \.[0-9]+ ) (?: [eE][-+]?[0-9]+ )? ) L?
        | (?<text> "(?: [^"\\] | \\. )*" | '(?: [^'\\] | \\. )*' )
        | (?<name> [\p{L}.][\w.]* | `[^`]*` )
        | %[^%\n]*% | <<- | <- | -> | [<>=!]= | && | \|\| | \*\* | . )"#;
    Regex::new(pattern).expect("the pattern is valid")
});

/// An error is a line and its fault.
pub fn statements(code: &str) -> Result<Vec<Statement<'_>>, (usize, &'static str)> {
    let mut all = Vec::new();
    let mut tokens: Vec<Token> = Vec::new();
    // For each open bracket: its line, and whether a body must follow it, as after `if (…)`.
    let mut open: Vec<(usize, bool)> = Vec::new();
    let (mut line, mut at, mut start, mut end, mut goes_on) = (1, 0, (1, 0), 0, false);
    while let Some(found) = TOKEN.captures(&code[at..]) {
        let (word, here) = (&found[0], (line, at));
        at += word.len();
        line += word.matches('\n').count();
        if open.is_empty() && (word == ";" || word == "\n" && !goes_on) && !tokens.is_empty() {
            let tokens = std::mem::take(&mut tokens);
            all.push(Statement { line: start.0, text: &code[start.1..end], tokens });
        }
        if found.name("blank").is_some() || word == "\n" || word == ";" && open.is_empty() {
            continue;
        }
        let token = if let Some(number) = found.name("number") {
            Token::Number(number.as_str().parse().unwrap_or(f64::NAN))
        } else if found.name("text").is_some() {
            // A text that is not understood becomes a symbol, which no expression accepts.
            unescape(&word[1..word.len() - 1]).map_or(Token::Symbol(word.to_owned()), Token::Text)
        } else if found.name("name").is_some() {
            Token::Name(word.trim_matches('`').to_owned())
        } else {
            Token::Symbol(word.to_owned())
        };
        goes_on = match word {
            "\"" | "'" | "`" => return Err((line, "a quote is never closed")),
            "(" | "[" | "{" => {
                let before = tokens.last().and_then(Token::name);
                let is_header = matches!(before, Some("function" | "if" | "for" | "while"));
                open.push((line, word == "(" && is_header));
                true
            }
            ")" | "]" | "}" => open.pop().ok_or((line, "a bracket was never opened"))?.1,
            _ => {
                word == "else" || matches!(token, Token::Symbol(_)) && found.name("text").is_none()
            }
        };
        if tokens.is_empty() {
            start = here;
        }
        tokens.push(token);
        end = at;
    }
    if let Some((line, _)) = open.pop() {
        return Err((line, "a bracket is never closed"));
    }
    if !tokens.is_empty() {
        all.push(Statement { line: start.0, text: &code[start.1..end], tokens });
    }
    Ok(all)
}

fn unescape(quoted: &str) -> Option<String> {
    let (mut text, mut rest) = (String::new(), quoted.chars());
    while let Some(character) = rest.next() {
        text.push(match character {
            '\\' => match rest.next()? {
                'n' => '\n',
                't' => '\t',
                same @ ('\\' | '"' | '\'' | ' ') => same,
                _ => return None,
            },
            _ => character,
        });
    }
    Some(text)
}
