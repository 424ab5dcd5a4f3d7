//! Text as people's editors and spreadsheets save it, and as it is shown to them.

use std::{fs, io, path::Path};

use encoding_rs::UTF_8;
use foldhash::HashMap;

pub(crate) const STRAY_BYTES: &str =
    "some of it is not UTF-8, so letters beyond ASCII are lost; save it as UTF-8";

const BYTE_ORDER_MARK: char = '\u{feff}';

/// For keys and secrets, in which no byte may be replaced.
pub(crate) fn read_exactly(path: &Path) -> io::Result<String> {
    Ok(fs::read_to_string(path)?.trim_start_matches(BYTE_ORDER_MARK).to_owned())
}

pub(crate) fn read(path: &Path) -> io::Result<String> {
    decode(&fs::read(path)?)
}

/// UTF-8, unless a byte-order mark says UTF-16. A stray byte becomes U+FFFD, and lines end in `\n`.
pub(crate) fn decode(bytes: &[u8]) -> io::Result<String> {
    let (text, _, _) = UTF_8.decode(bytes);
    if text.contains('\0') {
        let advice = "it is not text in UTF-8; unpack it, or save it as UTF-8";
        return Err(io::Error::new(io::ErrorKind::InvalidData, advice));
    }
    // DOS programs end a file with 0x1A, and joined files keep their byte-order marks.
    let text = text.trim_end_matches('\u{1a}').replace(BYTE_ORDER_MARK, "");
    Ok(if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text })
}

pub(crate) fn has_stray_bytes(decoded: &str) -> bool {
    decoded.contains(char::REPLACEMENT_CHARACTER)
}

/// What copying from a page or a chat can leave in a name or an address, unseen.
pub(crate) fn is_invisible(c: char) -> bool {
    let is_direction = matches!(c, '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}');
    let is_zero_width = matches!(c, '\u{200b}'..='\u{200d}' | '\u{2060}' | '\u{feff}');
    is_direction || is_zero_width || matches!(c, '\u{ad}' | '\u{fe00}'..='\u{fe0f}')
}

/// Strangers' text, made safe for a terminal.
pub(crate) fn printable(text: &str) -> String {
    let steers =
        |c: char| c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    text.replace(steers, "\u{fffd}")
}

/// Each distinct sentence once, in order, with a count if it was repeated.
pub(crate) fn once_each<'a>(sentences: impl IntoIterator<Item = &'a str>) -> Vec<String> {
    let mut distinct = Vec::new();
    let mut counts = HashMap::default();
    for sentence in sentences {
        *counts.entry(sentence).or_insert_with(|| {
            distinct.push(sentence);
            0
        }) += 1;
    }
    let counted = |sentence| with_count(sentence, counts.get(sentence).copied().unwrap_or(1));
    distinct.into_iter().map(counted).collect()
}

pub(crate) fn with_count(sentence: &str, count: usize) -> String {
    if count == 1 { sentence.to_owned() } else { format!("{sentence} (×{count})") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_byte_order_mark_is_obeyed() {
        let units = || "\u{feff}café\r\nx".encode_utf16();
        for bytes in [
            "café\rx".into(),
            "\u{feff}café\r\nx\u{1a}".into(),
            Vec::from_iter(units().flat_map(u16::to_le_bytes)),
            Vec::from_iter(units().flat_map(u16::to_be_bytes)),
        ] {
            assert_eq!(decode(&bytes).unwrap(), "café\nx", "{bytes:?}");
        }
    }

    #[test]
    fn no_encoding_is_guessed() {
        assert_eq!(decode(b"caf\xe9,x").unwrap(), "caf\u{fffd},x");
        assert!(decode(b"c\0a\0f\0").unwrap_err().to_string().contains("save it as UTF-8"));
    }

    #[test]
    fn a_secret_is_never_altered() {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, "\u{feff}café").unwrap();
        assert_eq!(read_exactly(file.path()).unwrap(), "café");
        fs::write(&file, b"caf\xe9").unwrap();
        assert!(read_exactly(file.path()).is_err());
    }

    #[test]
    fn repeats_are_counted_wherever_they_stand() {
        assert_eq!(once_each(["b.", "a.", "b.", "b."]), ["b. (×3)", "a."]);
    }

    #[test]
    fn terminal_escapes_are_defused() {
        assert_eq!(printable("a\x1b[2J\u{202e}é"), "a\u{fffd}[2J\u{fffd}é");
    }
}
