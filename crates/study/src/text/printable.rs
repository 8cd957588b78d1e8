//! Text that a terminal shows, and does not obey.

use std::borrow::Cow;

/// Whether a terminal would take the character as an order: to move, erase, start an escape
/// sequence, or reverse the direction of what follows. Line breaks and tabs are only layout.
pub fn is_hazard(character: char) -> bool {
    character.is_control() && !matches!(character, '\n' | '\t')
        || matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// `text` with each hazard spelled as `\u001b`. TOML and JSON both read that as the character, so
/// JSON keeps its meaning.
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(is_hazard) {
        return text.into();
    }
    let mut spelled = String::with_capacity(text.len());
    for character in text.chars() {
        if is_hazard(character) {
            spelled += &format!("\\u{:04x}", u32::from(character));
        } else {
            spelled.push(character);
        }
    }
    spelled.into()
}
