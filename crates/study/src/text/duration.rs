//! Lengths of time, as people write and read them.

use std::time::Duration;

/// Reads seconds, or a length such as `90s`, `1h30m`, `2d` or `1:30:00`.
pub fn parse(text: &str) -> Result<Duration, String> {
    // Longer than any run, and short enough to add to any clock.
    const LONGEST: Duration = Duration::from_secs(100 * 365 * 86_400);
    let seconds = text.trim().parse::<f64>().ok().or_else(|| {
        let span: jiff::Span = text.trim().parse().ok()?;
        Some(span.to_duration(jiff::SpanRelativeTo::days_are_24_hours()).ok()?.as_secs_f64())
    });
    seconds
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .map(|duration| duration.min(LONGEST))
        .ok_or_else(|| format!("`{text}` is not a length of time: give seconds, or a length such as \"90s\", \"30m\" or \"1h30m\""))
}

/// A rounded length in at most two units.
pub fn display(seconds: f64) -> String {
    let whole = seconds.round() as u64;
    match whole {
        _ if seconds < 0.9995 => format!("{:.0}ms", seconds * 1e3),
        0..60 => format!("{}s", (seconds * 10.0).round() / 10.0),
        60..3_600 => format!("{}m {:02}s", whole / 60, whole % 60),
        3_600..86_400 => format!("{}h {:02}m", whole / 3_600, whole % 3_600 / 60),
        _ => format!("{}d {:02}h", whole / 86_400, whole % 86_400 / 3_600),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_the_usual_spellings() {
        let seconds = ["0.5", "250ms", "30m", "1.5h", "1h 30m", "2d", "1:30:00"]
            .map(|text| parse(text).unwrap().as_secs_f64());
        assert_eq!(seconds, [0.5, 0.25, 1800.0, 5400.0, 5400.0, 172_800.0, 5400.0]);
        for text in ["-1", "soon", "nan", "1 month", "1:30"] {
            assert!(parse(text).is_err(), "{text}");
        }
    }

    #[test]
    fn shows_two_units_at_most() {
        assert_eq!(
            [0.012, 2.04, 59.7, 4000.0, 90_000.0].map(display),
            ["12ms", "2s", "1m 00s", "1h 06m", "1d 01h"]
        );
    }
}
