//! Bytes from an editor or a spreadsheet, as text.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

pub struct Decoded {
    /// Without a byte-order mark, and with every line ending in `\n`.
    pub text: String,
    /// The bytes were not Unicode and were read as Windows-1252, which may be the wrong code page.
    pub guessed: bool,
}

pub fn decode(bytes: &[u8]) -> Decoded {
    let (encoding, mark) =
        Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked_encoding(bytes), 0));
    let (text, _) = encoding.decode_without_bom_handling(&bytes[mark..]);
    let text = if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text.into_owned()
    };
    Decoded { text, guessed: encoding == WINDOWS_1252 }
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
