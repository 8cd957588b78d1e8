//! Results go to stdout and everything else to stderr. Neither closing is a reason to panic.
//!
//! Messages quote users' files and programs, so control characters are spelled out here, where all
//! text passes. Colours get through only by way of [`styled`].

use std::fmt;
use std::io::{self, ErrorKind, StdoutLock, Write};
use std::sync::LazyLock;

use console::{Style, StyledObject};
use indicatif::MultiProgress;
use tracing::level_filters::LevelFilter;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::EnvFilter;
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::registry::LookupSpan;

use crate::error::{Error, Result};
use crate::text::printable::printable;

/// Starts a style of our own until it is printed. No value, path or JSON text can hold a NUL.
const OWN_STYLE: &str = "\0[";

/// The progress bar's place on stderr. Log lines are printed above it.
pub static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// For output that holds no text of a user's, or has been made [`printable`].
pub fn write(write: impl FnOnce(&mut StdoutLock<'static>) -> io::Result<()>) -> Result<()> {
    let mut out = io::stdout().lock();
    match write(&mut out).and_then(|()| out.flush()) {
        // A reader such as `head` has seen all that it wants.
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(Error::run(format!("cannot write the output: {cause}")))
        }
        _ => Ok(()),
    }
}

pub fn print(text: impl fmt::Display) -> Result<()> {
    write(|out| writeln!(out, "{}", displayed(&text.to_string(), console::colors_enabled())))
}

/// Says something on stderr that no log level may hide.
pub fn announce(line: &str) {
    let _ = writeln!(AboveBar, "{}", displayed(line, console::colors_enabled_stderr()));
}

/// Text in a style that [`print`] and [`announce`] let through.
pub fn styled(text: StyledObject<impl fmt::Display>) -> String {
    text.to_string().replace("\u{1b}[", OWN_STYLE)
}

fn displayed(text: &str, has_colours: bool) -> String {
    if !has_colours {
        return printable(text).into_owned();
    }
    let mut pieces = text.split(OWN_STYLE);
    let first = printable(pieces.next().unwrap_or_default()).into_owned();
    pieces.fold(first, |text, piece| {
        let is_colour = piece.trim_start_matches(|c: char| c.is_ascii_digit()).starts_with('m');
        text + if is_colour { "\u{1b}[" } else { "\\u0000[" } + &printable(piece)
    })
}

/// Rows of cells as aligned columns.
pub fn columns(indent: &str, rows: &[Vec<String>]) -> String {
    let width = |column: usize| {
        rows.iter()
            .filter_map(|row| row.get(column))
            .map(|cell| console::measure_text_width(&printable(cell)))
            .max()
            .unwrap_or(0)
    };
    let widths: Vec<usize> = (0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(width).collect();
    let line = |row: &Vec<String>| {
        let cells: Vec<_> = row
            .iter()
            .zip(&widths)
            .map(|(cell, &width)| {
                console::pad_str(&printable(cell), width, console::Alignment::Left, None)
                    .into_owned()
            })
            .collect();
        format!("{indent}{}", cells.join("  ").trim_end())
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

pub fn start_logging(verbosity: u8, quiet: bool) {
    let level = match verbosity {
        0 if quiet => LevelFilter::ERROR,
        0 => LevelFilter::INFO,
        1 => LevelFilter::DEBUG,
        _ => LevelFilter::TRACE,
    };
    // A RUST_LOG that is meant for another program must not silence this one's errors.
    let asked = std::env::var("RUST_LOG").unwrap_or_default();
    let filter = EnvFilter::builder().parse_lossy(format!("{level},{asked}"));
    tracing_subscriber::fmt()
        .event_format(Plain)
        .with_env_filter(filter)
        .with_writer(|| AboveBar)
        .init();
}

/// The message alone, labelled unless it is ordinary news.
struct Plain;

impl<S, N> FormatEvent<S, N> for Plain
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    N: for<'a> FormatFields<'a> + 'static,
{
    fn format_event(
        &self,
        context: &FmtContext<'_, S, N>,
        mut line: Writer<'_>,
        event: &Event<'_>,
    ) -> fmt::Result {
        let style = Style::new().for_stderr();
        match *event.metadata().level() {
            Level::ERROR => write!(line, "{} ", style.red().bold().apply_to("error:"))?,
            Level::WARN => write!(line, "{} ", style.yellow().bold().apply_to("warning:"))?,
            Level::INFO => {}
            _ => write!(
                line,
                "{} ",
                style.dim().apply_to(format!("{:.3} debug:", jiff::Timestamp::now()))
            )?,
        }
        let mut message = String::new();
        context.format_fields(Writer::new(&mut message), event)?;
        writeln!(line, "{}", printable(&message))
    }
}

struct AboveBar;

impl Write for AboveBar {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // A run outlives its terminal.
        let _ = BARS.suspend(|| io::stderr().write_all(bytes));
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
