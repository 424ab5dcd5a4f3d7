//! Text as people's editors and spreadsheets save it, and as it is shown to them.

use std::{fs, io, path::Path};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use foldhash::HashMap;

pub(crate) const GUESSED: &str =
    "it is not UTF-8, and was read as Windows-1252; letters beyond ASCII may look wrong";

/// Where a tar archive says that it is one.
const TAR_MARK: usize = 257;

/// A decoded text file.
pub(crate) struct Text {
    /// Without a byte-order mark, and with `\n` line ends.
    pub(crate) content: String,
    /// Whether the bytes were not Unicode, so that accented letters may be wrong.
    pub(crate) guessed: bool,
}

pub(crate) fn read(path: &Path) -> io::Result<Text> {
    decode(&fs::read(path)?)
}

pub(crate) fn decode(bytes: &[u8]) -> io::Result<Text> {
    let unreadable = |why| Err(io::Error::new(io::ErrorKind::InvalidData, why));
    match bytes {
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            return unreadable("it is a spreadsheet or an archive; save it as CSV");
        }
        [0x1f, 0x8b, ..] => return unreadable("it is compressed with gzip; unpack it"),
        [b'%', b'P', b'D', b'F', b'-', ..] => {
            return unreadable("it is a PDF; copy what it lists into a text file or a spreadsheet");
        }
        _ if bytes.get(TAR_MARK..).is_some_and(|rest| rest.starts_with(b"ustar"))
            && bytes.contains(&0) =>
        {
            return unreadable("it is a tar archive; unpack it");
        }
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            return unreadable("it is UTF-32; save it as UTF-8");
        }
        _ => {}
    }
    let encoding = encoding_of(bytes);
    let (content, _, _) = encoding.decode(bytes);
    if content.contains('\0') {
        return unreadable("it is not text, or mixes encodings; save it as UTF-8");
    }
    // DOS programs end a file with 0x1A, and joined files keep their byte-order marks.
    let mut content = content.trim_end_matches('\u{1a}').replace('\u{feff}', "");
    if content.contains('\r') {
        content = content.replace("\r\n", "\n").replace('\r', "\n");
    }
    Ok(Text { content, guessed: encoding == WINDOWS_1252 })
}

fn encoding_of(bytes: &[u8]) -> &'static Encoding {
    if let Some((marked, _)) = Encoding::for_bom(bytes) {
        return marked;
    }
    // Mostly-ASCII UTF-16 has a zero in every other byte. A stray zero says nothing.
    let zeros = |start| bytes.iter().skip(start).step_by(2).take(512).filter(|b| **b == 0).count();
    let stray = bytes.len().min(1024) / 16;
    match (zeros(0), zeros(1)) {
        (even, odd) if odd > even + stray => UTF_16LE,
        (even, odd) if even > odd + stray => UTF_16BE,
        _ if str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    }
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
    let (mut distinct, mut counts) = (Vec::new(), HashMap::default());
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
    fn every_encoding_gives_the_same_text() {
        let units = |text: &str| text.encode_utf16().collect::<Vec<_>>();
        let little = |text| units(text).iter().flat_map(|u| u.to_le_bytes()).collect::<Vec<_>>();
        let big = |text| units(text).iter().flat_map(|u| u.to_be_bytes()).collect::<Vec<_>>();
        for bytes in [
            "café\nx".into(),
            "\u{feff}café\r\nx\u{1a}".into(),
            b"caf\xe9\rx".to_vec(),
            little("\u{feff}café\r\nx"),
            little("café\nx"),
            big("\u{feff}café\nx"),
            big("café\nx"),
        ] {
            assert_eq!(decode(&bytes).unwrap().content, "café\nx", "{bytes:?}");
        }
    }

    #[test]
    fn what_is_not_text_is_named() {
        let error = |bytes| decode(bytes).err().unwrap().to_string();
        assert!(error(b"PK\x03\x04...").contains("save it as CSV"));
        assert!(error(b"ab\0\0cd").contains("not text"));
        assert!(error(b"name,address\nAnn\0,the rest of a row").contains("not text"));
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
