//! JSON objects in the middle of other output.
//!
//! Scripts print more than JSON allows: `NaN`, `Infinity`, and Python's single quotes. A strict
//! parser would skip such an object and leave an earlier, wrong one as the last. So every scalar
//! is turned into a string before parsing, and read as a number afterwards.

use std::ops::Range;

use serde_json::Value;

const DEEPEST_NESTING: usize = 64;

/// Where the outermost objects of `text` are, in order.
pub fn objects(text: &[u8]) -> Vec<Range<usize>> {
    let (mut found, mut from) = (Vec::new(), 0);
    while let Some(brace) = text[from..].iter().position(|&byte| byte == b'{') {
        let start = from + brace;
        let length = object_length(&text[start..]);
        found.extend(length.map(|length| start..start + length));
        from = start + length.unwrap_or(1);
    }
    found
}

fn object_length(text: &[u8]) -> Option<usize> {
    if !matches!(text[1..].trim_ascii_start().first(), Some(b'"' | b'\'')) {
        return None;
    }
    let (mut depth, mut at) = (0, 0);
    loop {
        match text.get(at)? {
            b'"' | b'\'' => at += string_length(&text[at..])? - 1,
            b'{' if depth == DEEPEST_NESTING => return None,
            b'{' => depth += 1,
            b'}' if depth == 1 => return Some(at + 1),
            b'}' => depth -= 1,
            _ => {}
        }
        at += 1;
    }
}

/// The length of the string that starts `text`, with both its quotes.
fn string_length(text: &[u8]) -> Option<usize> {
    let mut at = 1;
    loop {
        match *text.get(at)? {
            b'\n' => return None,
            b'\\' => at += 2,
            byte if byte == text[0] => return Some(at + 1),
            _ => at += 1,
        }
    }
}

/// Parses one of [`objects`]. Every scalar in the result is a string.
pub fn parse(object: &[u8]) -> Option<Value> {
    let object = String::from_utf8_lossy(object);
    let (mut strict, mut rest) = (String::new(), object.trim_start());
    while let Some(first) = rest.chars().next() {
        let length = match first {
            '{' | '}' | '[' | ']' | ':' | ',' => 1,
            '"' | '\'' => string_length(rest.as_bytes())?,
            _ => bare_length(rest),
        };
        let token = &rest[..length];
        match first {
            '{' | '}' | '[' | ']' | ':' | ',' => strict += token,
            '"' if serde_json::from_str::<String>(token).is_ok() => strict += token,
            '"' | '\'' => strict += &Value::from(&token[1..length - 1]).to_string(),
            _ => strict += &Value::from(token.trim_end()).to_string(),
        }
        rest = rest[length..].trim_start();
    }
    serde_json::from_str(&strict).ok()
}

/// A bare scalar runs to the next delimiter outside round brackets, as in `tensor(1, dtype=x)`.
fn bare_length(text: &str) -> usize {
    let mut depth = 0;
    let ends = |c| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        depth <= 0 && matches!(c, ',' | ':' | '}' | ']')
    };
    text.find(ends).unwrap_or(text.len())
}

/// Follows a dotted path. A key may itself hold dots, and a number indexes an array.
pub fn lookup<'a>(value: &'a Value, path: &str) -> Option<&'a Value> {
    let child = |key: &str| value.get(key).or_else(|| value.get(key.parse::<usize>().ok()?));
    child(path).or_else(|| {
        path.match_indices('.').find_map(|(dot, _)| lookup(child(&path[..dot])?, &path[dot + 1..]))
    })
}

/// A parsed value as the script printed it, quotes aside.
pub fn text_of(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string().replace('"', ""), str::to_owned)
}

/// A parsed value such as `7`, `"7"` or `7.0`.
pub fn whole_number(value: &Value) -> Option<u64> {
    let text = value.as_str()?;
    text.strip_suffix(".0").unwrap_or(text).parse().ok()
}
