//! From the bytes of a file to text.

use crate::{FileError, error::Fault};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// Decodes UTF-8 or UTF-16, and ends every line with `\n`.
pub(super) fn decode(name: &str, bytes: &[u8]) -> Result<String, FileError> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or(match bytes {
        // Every file starts with an ASCII character, so a zero byte there can only be UTF-16.
        [0, ..] => (UTF_16BE, 0),
        [_, 0, ..] => (UTF_16LE, 0),
        _ => (UTF_8, 0),
    });
    let (text, is_damaged) = encoding.decode_without_bom_handling(&bytes[mark..]);
    // Some editors leave an end-of-file mark, or padding, after the text.
    let text = text.trim_end_matches(['\u{1a}', '\0']).replace("\r\n", "\n").replace('\r', "\n");
    match text.find(|c| c == '\0' || is_damaged && c == char::REPLACEMENT_CHARACTER) {
        None => Ok(unfenced(text)),
        // A legacy code page cannot be told from another, and a wrong guess would change names.
        Some(place) => {
            let fault =
                Fault::new(place..place + 1, format!("this is not {} text", encoding.name()));
            Err(FileError::new(name, &text, fault.help("save the file as UTF-8")))
        }
    }
}

/// Blanks the Markdown fence around pasted text, so that every line keeps its number.
fn unfenced(text: String) -> String {
    match text.trim_start().starts_with("```") {
        true => {
            Vec::from_iter(text.lines().map(|line| if line.starts_with("```") { "" } else { line }))
                .join("\n")
        }
        false => text,
    }
}
