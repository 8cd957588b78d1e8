//! CSV files as spreadsheets and people save them.

pub mod cells;

use std::path::{Path, PathBuf};

use csv::{ReaderBuilder, StringRecord, Trim};

use crate::error::Error;
use crate::text::number::{self, Number};

const DELIMITERS: [u8; 4] = *b",;\t|";
const MOST_LINES_ABOVE_HEADER: usize = 100;

pub struct Sheet {
    pub path: PathBuf,
    pub header: Vec<String>,
    /// The rows below the header, less those that are empty.
    pub rows: Vec<SheetRow>,
    pub decimal_commas: bool,
}

pub struct SheetRow {
    pub line: usize,
    pub cells: StringRecord,
}

impl SheetRow {
    /// Empty past the row's end, since spreadsheets drop trailing empty cells.
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).unwrap_or_default()
    }
}

impl Sheet {
    /// Takes for the header the first line, with the delimiter, that `header_score` rates highest.
    /// `None` if it rates them all zero.
    pub fn parse(
        path: &Path,
        text: &str,
        header_score: impl Fn(&[String]) -> usize,
    ) -> Option<Self> {
        let (mut best, mut best_score, mut offset) = (None, 0, 0);
        for (index, line) in text.split_inclusive('\n').take(MOST_LINES_ABOVE_HEADER).enumerate() {
            for delimiter in DELIMITERS {
                let header =
                    reader(delimiter).trim(Trim::All).from_reader(line.as_bytes()).records().next();
                let header: Vec<String> = header
                    .and_then(Result::ok)
                    .iter()
                    .flatten()
                    .map(|cell| cell.trim_matches('"').to_owned())
                    .collect();
                let score = header_score(&header);
                if score > best_score {
                    (best, best_score) =
                        (Some((header, delimiter, offset + line.len(), index + 2)), score);
                }
            }
            offset += line.len();
        }
        let (header, delimiter, body, first_line) = best?;
        let rows = rows(&text[body..], delimiter, first_line);
        Some(Self { path: path.to_owned(), header, rows, decimal_commas: false })
    }

    /// Settles what `1,250` means, by whether other cells in `columns` can only be decimal commas.
    pub fn learn_decimal_mark(&mut self, columns: &[usize]) {
        let mut cells =
            self.rows.iter().flat_map(|row| columns.iter().map(|&column| row.cell(column)));
        self.decimal_commas = cells
            .any(|cell| cell.contains(',') && matches!(number::parse(cell), Number::Finite(_)));
    }

    pub fn number(&self, cell: &str) -> Number {
        let cell = cell.trim().trim_start_matches('\'');
        match number::parse(cell) {
            Number::Finite(_)
                if self.decimal_commas
                    && number::is_grouped(cell.trim_start_matches(['-', '+']), '.') =>
            {
                Number::Ambiguous
            }
            Number::Ambiguous if self.decimal_commas && !cell.contains('.') => {
                match number::parse(&cell.replace(',', ".")) {
                    finite @ Number::Finite(_) => finite,
                    _ => Number::Ambiguous,
                }
            }
            number => number,
        }
    }

    /// A cell that must be a finite number.
    pub fn finite(&self, row: &SheetRow, column: usize) -> Result<f64, Error> {
        match self.number(row.cell(column)) {
            Number::Finite(number) => Ok(number),
            Number::Ambiguous => Err(self
                .bad_cell(row, column, "is ambiguous: its separator may mark decimals or thousands")
                .remedy("write it without a thousands separator, or with a fourth decimal, as in 1.2500")),
            Number::Missing | Number::Other => Err(self.bad_cell(row, column, "is not a number").remedy("write a plain number, with no unit, or delete the row")),
        }
    }

    pub fn bad_cell(&self, row: &SheetRow, column: usize, fault: &str) -> Error {
        let cell = crate::text::phrase::one_line(row.cell(column), 60);
        Error::input(format!("`{cell}` in column `{}` {fault}", self.header[column]))
            .at_line(&self.path, row.line)
    }

    /// A row with more cells than the header has had its columns shifted.
    pub fn overflows(&self, row: &SheetRow) -> bool {
        row.cells.iter().skip(self.header.len()).any(|cell| !cell.trim().is_empty())
    }
}

/// The column called `name`: exactly, or else whatever its case and word separators.
pub fn column(header: &[String], name: &str) -> Option<usize> {
    let loose = |text: &str| text.to_lowercase().replace([' ', '-', '\u{a0}'], "_");
    let loose_name = loose(name);
    header
        .iter()
        .position(|cell| cell == name)
        .or_else(|| header.iter().position(|cell| loose(cell) == loose_name))
}

fn reader(delimiter: u8) -> ReaderBuilder {
    let mut builder = ReaderBuilder::new();
    builder.has_headers(false).flexible(true).delimiter(delimiter);
    builder
}

fn rows(body: &str, delimiter: u8, first_line: usize) -> Vec<SheetRow> {
    let mut reader = reader(delimiter).from_reader(body.as_bytes());
    let (mut rows, mut cells) = (Vec::new(), StringRecord::new());
    // Reading cannot fail: the source is memory, is UTF-8, and rows may have any length.
    while reader.read_record(&mut cells).unwrap_or(false) {
        if let Some(position) = cells.position()
            && cells.iter().any(|cell| !cell.trim().is_empty())
        {
            // A record's position is that of the blank lines before it.
            let blank_lines = body
                .bytes()
                .skip(position.byte() as usize)
                .take_while(|&byte| byte == b'\n')
                .count();
            rows.push(SheetRow {
                line: first_line + position.line() as usize - 1 + blank_lines,
                cells: cells.clone(),
            });
        }
    }
    rows
}
