//! Numbers as programs print them and people type them. A number is read whole or not at all.

/// What a piece of text says.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    Finite(f64),
    /// `nan`, `inf`, `None` and their kin.
    Missing,
    /// Its comma may separate thousands, as in `1,250`.
    Ambiguous,
    /// Not a number at all.
    Other,
}

impl Number {
    pub fn finite(self) -> Option<f64> {
        match self {
            Self::Finite(number) => Some(number),
            _ => None,
        }
    }
}

/// Reads a bare number: plain, Fortran's, or with a decimal comma.
pub fn parse(text: &str) -> Number {
    let text = text.trim();
    if let Ok(number) = text.parse::<f64>() {
        return if number.is_finite() { Number::Finite(number) } else { Number::Missing };
    }
    let unsigned = text.trim_start_matches(['+', '-', '−']);
    if !unsigned.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
        let words = ["none", "null", "nil", "na", "n/a", "undefined"];
        let missing = words.iter().any(|word| unsigned.eq_ignore_ascii_case(word))
            || unsigned.get(..4).is_some_and(|start| start.eq_ignore_ascii_case("nan("));
        return if missing { Number::Missing } else { Number::Other };
    }
    if !unsigned.bytes().all(|byte| b"0123456789.,+-eEdD".contains(&byte)) {
        return Number::Other;
    }
    if is_grouped(unsigned, ',') || (unsigned.contains(',') && is_grouped(unsigned, '.')) {
        return Number::Ambiguous;
    }
    let mut plain = text.replace('−', "-").replace(',', ".").replace(['d', 'D'], "e");
    // Fortran drops the letter to make room for a third digit of exponent.
    if let [.., b'0'..=b'9', b'+' | b'-', _, _, _] = plain.as_bytes()
        && text.contains('.')
    {
        plain.insert(plain.len() - 4, 'e');
    }
    plain.parse::<f64>().map_or(Number::Other, |_| parse(&plain))
}

/// Whether `separator` could be separating thousands in an unsigned number.
pub fn is_grouped(unsigned: &str, separator: char) -> bool {
    let decimal_mark = if separator == ',' { '.' } else { ',' };
    let (whole, fraction) = unsigned.split_once(decimal_mark).unwrap_or((unsigned, ""));
    let Some((first, rest)) = whole.split_once(separator) else { return false };
    let digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && digits(first)
        && digits(fraction)
        && rest.split(separator).all(|group| group.len() == 3 && digits(group))
}

/// Reads a number that may be in the wrapper that PyTorch, NumPy or R prints around it.
pub fn parse_printed(text: &str) -> Number {
    let text = text.trim();
    let text = text.strip_prefix("[1] ").unwrap_or(text);
    let inner = call_argument(text).unwrap_or(text);
    let inner = inner.trim_start_matches('[');
    let inner = if inner.len() < text.len() { inner.trim_end_matches(']') } else { inner };
    let wrapped = inner.len() < text.len();
    let balanced = text.matches('[').count() == text.matches(']').count();
    // Inside a wrapper a comma separates two numbers.
    if wrapped && (inner.contains(',') || !balanced) { Number::Other } else { parse(inner) }
}

/// The `0.25` of `tensor(0.25, device='cuda:0')`.
fn call_argument(text: &str) -> Option<&str> {
    let (function, arguments) = text.strip_suffix(')')?.split_once('(')?;
    let function = function.rsplit('.').next()?.trim_end_matches(|c: char| c.is_ascii_digit());
    let known = ["tensor", "array", "float", "int", "uint"];
    if !known.iter().any(|name| function.eq_ignore_ascii_case(name)) {
        return None;
    }
    match arguments.split_once(',') {
        None => Some(arguments),
        Some((first, rest)) => rest.split(',').next()?.contains('=').then_some(first),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::Number::*;
    use super::*;
    use crate::space::Value;

    #[test]
    fn reads_what_programs_print() {
        for (text, expected) in [
            ("-7.5e-05", Finite(-0.000075)),
            ("+3", Finite(3.0)),
            (".5", Finite(0.5)),
            ("−2", Finite(-2.0)),
            ("1.5D-03", Finite(0.0015)),
            ("0.5771964-104", Finite(0.5771964e-104)),
            ("0,25", Finite(0.25)),
            ("0,250", Finite(0.25)),
            ("1234,567", Finite(1234.567)),
            ("tensor(0.25, device='cuda:0', grad_fn=<Mean>)", Finite(0.25)),
            ("tensor([[0.25]])", Finite(0.25)),
            ("np.float64(0.25)", Finite(0.25)),
            ("[1] 0.25", Finite(0.25)),
            ("1,250", Ambiguous),
            ("1,250.5", Ambiguous),
            ("1.250,5", Ambiguous),
            ("tensor(nan)", Missing),
            ("-inf", Missing),
            ("1e999", Missing),
            ("None", Missing),
        ] {
            assert_eq!(parse_printed(text), expected, "{text}");
        }
    }

    #[test]
    fn never_reads_part_of_something_else() {
        for text in [
            "",
            "-",
            "2026-12-18",
            "10-100",
            "1.2.3",
            "1,2,3",
            "[1,25]",
            "[3",
            "tensor([1, 2])",
            "epoch(3)",
            "0.25s",
            "3d",
            "1 2",
            "50%",
        ] {
            assert_eq!(parse_printed(text), Other, "{text}");
        }
    }

    proptest! {
        #![proptest_config(crate::seeded_properties())]

        #[test]
        fn printed_reals_read_back_exactly(x in proptest::num::f64::NORMAL | proptest::num::f64::SUBNORMAL) {
            prop_assert_eq!(parse(&Value::Real(x).to_string()), Finite(x));
            prop_assert_eq!(parse_printed(&format!("np.float64({x:E})").replace('E', "D")), Finite(x));
        }

        #[test]
        fn any_text_gives_a_finite_number_or_none(text in "[-+−0-9.,eEdDé\\[\\]() ]{0,12}") {
            prop_assert!(!matches!(parse_printed(&text), Finite(x) if !x.is_finite()));
        }
    }
}
