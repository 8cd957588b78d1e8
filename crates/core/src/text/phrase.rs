//! Small pieces of messages.

/// "1 row", "2 rows".
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// `text` on one line, cut to about `longest` characters.
pub fn one_line(text: &str, longest: usize) -> String {
    let mut words =
        text.split(|c: char| c.is_whitespace() || c.is_control()).filter(|word| !word.is_empty());
    let first = words.next().unwrap_or_default().to_owned();
    let mut line = words.fold(first, |line, word| line + " " + word);
    if let Some((cut, _)) = line.char_indices().nth(longest) {
        line.replace_range(cut.., "…");
    }
    line
}

/// `number` to six significant digits, for people to read.
pub fn rounded(number: f64) -> String {
    let is_whole = number.fract() == 0.0 && number.abs() < 1e15;
    // Adding zero drops the sign of a negative zero.
    if is_whole { format!("{}", number + 0.0) } else { significant(number, 6) }
}

/// `number` to at most `digits` significant digits, of which there must be one.
pub fn significant(number: f64, digits: usize) -> String {
    let short = format!("{number:.*e}", digits - 1).parse::<f64>().ok();
    let short = short.filter(|short| short.is_finite()).unwrap_or(number);
    if short == 0.0 || (1e-4..1e9).contains(&short.abs()) {
        format!("{short}")
    } else {
        format!("{short:e}")
    }
}

/// A value and its standard error, both cut at the error's second digit. An exact value stands
/// alone.
pub fn with_error(value: f64, standard_error: Option<f64>) -> String {
    let Some(error) = standard_error.filter(|&error| error != 0.0) else { return rounded(value) };
    match 1.0 - error.log10().floor() {
        decimals @ -6.0..=9.0 if value.abs() < 1e12 => {
            let decimals = decimals.max(0.0) as usize;
            format!("{value:.decimals$} ± {error:.decimals$}")
        }
        _ => {
            let digits = (value.abs().log10().floor() - error.log10().floor() + 2.0) as usize;
            format!("{} ± {error:.1e}", significant(value, digits.clamp(6, 17)))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_bar_sets_the_digits_shown() {
        assert_eq!(with_error(0.131_249, Some(0.002_13)), "0.1312 ± 0.0021");
        assert_eq!(with_error(1234.56, Some(21.0)), "1235 ± 21");
        assert_eq!(with_error(3e-20, Some(1.23e-21)), "3e-20 ± 1.2e-21");
        assert_eq!(with_error(-76.432_198_765_6, Some(3.5e-10)), "-76.4321987656 ± 3.5e-10");
        assert_eq!([1_048_577.0, -0.0].map(rounded), ["1048577", "0"]);
        assert_eq!(with_error(29_184.0, Some(0.0)), "29184");
        assert_eq!(with_error(0.123_456_789, None), "0.123457");
    }
}
