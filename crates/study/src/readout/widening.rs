//! Widens a regex to the numbers that its author did not foresee, as `loss=([0-9.]+)` does not
//! foresee `loss=nan` or `loss=-0.2`. Unnoticed, those would make an earlier epoch the result.

use std::sync::LazyLock;

use regex::Regex;

const NOT_FINITE: &str = r"[-+]?(?-u:\b)(?i:nan|inf|infinity)(?-u:\b)";
const NUMBER: &str = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?";

/// The usual ways to spell a decimal number in a regex.
static DECIMALS: LazyLock<Regex> = LazyLock::new(|| {
    let class = r"\[(?:[^\]\[^][^\]\[]*)?(?:\\d|0-9)[^\]\[]*\][+*]\??";
    Regex::new(&format!(r"\\d\+\\\.\\d\+\??|{class}")).expect("a valid pattern")
});

/// `source` with any number allowed in each group whose index `holds_value`. A run that diverges
/// spoils its other figures too, so `nan` is allowed in place of those.
pub fn widen(source: &str, holds_value: impl Fn(usize) -> bool) -> String {
    let lenient = |piece| DECIMALS.replace_all(piece, format!("(?:{NOT_FINITE}|$0)"));
    let (mut widened, mut copied) = (String::new(), 0);
    for (_, opening) in (1..).zip(openings(source)).filter(|&(index, _)| holds_value(index)) {
        let rest = &source[opening..];
        let name_end = rest.find('>').filter(|_| rest.starts_with("(?"));
        let body = opening + name_end.unwrap_or(0) + 1;
        widened += &format!("{}{NOT_FINITE}|{NUMBER}|", lenient(&source[copied..body]));
        copied = body;
    }
    widened + &lenient(&source[copied..])
}

/// The offsets of the brackets that open the groups of a regex.
pub fn openings(source: &str) -> impl Iterator<Item = usize> {
    let (mut is_escaped, mut class_depth) = (false, 0usize);
    let opens = move |&(at, byte): &(usize, u8)| {
        match byte {
            _ if std::mem::take(&mut is_escaped) => {}
            b'\\' => is_escaped = true,
            b'[' => class_depth += 1,
            b']' => class_depth = class_depth.saturating_sub(1),
            b'(' if class_depth == 0 => {
                return source[at..].strip_prefix("(?").is_none_or(|it| it.starts_with(['<', 'P']));
            }
            _ => {}
        }
        false
    };
    source.bytes().enumerate().filter(opens).map(|(at, _)| at)
}
