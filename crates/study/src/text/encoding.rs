//! Bytes from an editor or a spreadsheet, as text.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The other code pages of Windows.
const CODE_PAGES: [&str; 13] = [
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1255",
    "cp1256",
    "cp1257",
    "cp1258",
    "windows-874",
    "shift_jis",
    "gbk",
    "euc-kr",
    "big5",
];

pub struct Decoded {
    /// Without a byte-order mark, and with every line ending in `\n`.
    pub text: String,
    /// The bytes were not Unicode and were read in a code page, which may be the wrong one.
    pub guessed: bool,
}

pub fn decode(bytes: &[u8]) -> Decoded {
    decode_expecting(bytes, [])
}

/// A code page is not marked, so it is known by the `words` that come out right in it.
pub fn decode_expecting<'a>(bytes: &[u8], words: impl IntoIterator<Item = &'a str>) -> Decoded {
    let (encoding, mark) =
        Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked_encoding(bytes), 0));
    let guessed = encoding == WINDOWS_1252;
    let encoding = if guessed { code_page(bytes, words) } else { encoding };
    let (text, _) = encoding.decode_without_bom_handling(&bytes[mark..]);
    let text = if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text.into_owned()
    };
    Decoded { text, guessed }
}

fn code_page<'a>(bytes: &[u8], words: impl IntoIterator<Item = &'a str>) -> &'static Encoding {
    let telling: Vec<String> =
        words.into_iter().filter(|word| !word.is_ascii()).map(str::to_lowercase).collect();
    if telling.is_empty() {
        return WINDOWS_1252;
    }
    let words_missed = |page: &&'static Encoding| {
        let text = page.decode_without_bom_handling(bytes).0.to_lowercase();
        telling.iter().filter(|word| !text.contains(*word)).count()
    };
    let others = CODE_PAGES.iter().filter_map(|label| Encoding::for_label(label.as_bytes()));
    std::iter::once(WINDOWS_1252).chain(others).min_by_key(words_missed).unwrap_or(WINDOWS_1252)
}

fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    match (bytes, str::from_utf8(bytes)) {
        ([1..=127, 0, _, 0, ..], _) => UTF_16LE,
        ([0, 1..=127, 0, _, ..], _) => UTF_16BE,
        // A character cut short at the very end is a torn write, not a code page.
        (_, Err(error)) if error.error_len().is_some() => WINDOWS_1252,
        _ => UTF_8,
    }
}
