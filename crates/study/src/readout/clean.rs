//! Turns terminal output into plain lines.

const ESCAPE: u8 = 0x1b;
const BELL: u8 = 0x07;

/// Drops escape sequences and ends every line in `\n`, across any split into chunks.
///
/// A terminal's own parser would not do: there, a stray `ESC ]` in binary output swallows every
/// line up to the next bell, the result among them.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Cleaner {
    #[default]
    Text,
    AfterReturn,
    Escape,
    /// A colour or a cursor movement.
    Control,
    /// A window title or a link.
    Command,
}

impl Cleaner {
    pub fn push(&mut self, bytes: &[u8], clean: &mut Vec<u8>) {
        if *self == Self::Text && !bytes.contains(&ESCAPE) && !bytes.contains(&b'\r') {
            return clean.extend_from_slice(bytes);
        }
        for &byte in bytes {
            *self = match (*self, byte) {
                (_, ESCAPE) => Self::Escape,
                (Self::AfterReturn, b'\n') => Self::Text,
                // A line break ends any sequence, so that binary output cannot swallow the result.
                (_, b'\r' | b'\n') => {
                    clean.push(b'\n');
                    if byte == b'\r' { Self::AfterReturn } else { Self::Text }
                }
                (Self::Escape, b'[') => Self::Control,
                (Self::Escape, b']') => Self::Command,
                (Self::Escape, 0x20..=0x2f) | (Self::Control, 0x20..=0x3f) => *self,
                (Self::Escape | Self::Control, _) | (Self::Command, BELL) => Self::Text,
                (Self::Command, _) => Self::Command,
                (Self::Text | Self::AfterReturn, _) => {
                    clean.push(byte);
                    Self::Text
                }
            };
        }
    }
}
