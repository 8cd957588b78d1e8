//! Text in a CSV cell that a spreadsheet may open.

const FORMULA_STARTS: [char; 4] = ['=', '+', '-', '@'];

/// `text` on one physical line, behind an apostrophe if it could be taken for a formula.
pub fn guard(text: &str) -> String {
    let needs_guard =
        text.starts_with(['\'', '\t']) || text.trim_start().starts_with(FORMULA_STARTS);
    let guard = if needs_guard { "'" } else { "" };
    format!("{guard}{}", text.replace('\n', "\\n").replace('\r', "\\r"))
}

/// Undoes [`guard`] for text that was on one line.
pub fn unguard(cell: &str) -> &str {
    cell.strip_prefix('\'').unwrap_or(cell)
}
