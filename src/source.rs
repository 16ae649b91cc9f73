//! Reading the files that people type, and pointing at places in them.

use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

/// The largest file that is read. A dump of a million specs fits.
const MAX_FILE_BYTES: u64 = 1 << 30;
/// The most characters of a line that a diagnostic quotes.
const MAX_EXCERPT_CHARS: usize = 160;

/// A decoded text, whose lines all end in a plain newline.
#[derive(Clone, Debug)]
pub struct Source {
    pub name: String,
    pub text: String,
}

impl Source {
    pub fn new(name: impl Into<String>, text: &str) -> Source {
        let text = text.replace("\r\n", "\n").replace('\r', "\n").replace('\u{a0}', " ");
        // A mark in mid-file comes from joining files; Ctrl-Z ends an old DOS one.
        Source { name: name.into(), text: text.replace(['\u{feff}', '\u{1a}'], "") }
    }

    /// Reads a file, or standard input for `-`, in UTF-8, UTF-16 or Latin-1.
    pub fn read(path: &Path) -> Result<Source, Diagnostic> {
        let name = path.display().to_string();
        match read_bytes(path) {
            Ok(bytes) => Ok(Source::new(name, &decode(&bytes))),
            Err(error) => Err(Diagnostic::of_file(name, error.to_string())),
        }
    }

    /// An error at a line and a column in characters, both from 1.
    pub fn error(&self, line: usize, column: usize, message: impl Into<String>) -> Diagnostic {
        let text = self.text.lines().nth(line.saturating_sub(1)).unwrap_or_default();
        Diagnostic::in_line(&self.name, line, column, text, message)
    }
}

fn read_bytes(path: &Path) -> io::Result<Vec<u8>> {
    let too_large =
        || io::Error::other(format!("the limit for a file is {} MiB", MAX_FILE_BYTES >> 20));
    let reader: Box<dyn Read> = if path == Path::new("-") {
        Box::new(io::stdin())
    } else {
        let file = File::open(path)?;
        if file.metadata()?.len() > MAX_FILE_BYTES {
            return Err(too_large());
        }
        Box::new(file)
    };
    let mut bytes = Vec::new();
    if reader.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)? as u64 > MAX_FILE_BYTES {
        return Err(too_large());
    }
    Ok(bytes)
}

fn decode(bytes: &[u8]) -> std::borrow::Cow<'_, str> {
    // Our languages start in ASCII, so a zero byte gives away UTF-16 that has no mark.
    let guess = match bytes {
        [1..=255, 0, ..] => encoding_rs::UTF_16LE,
        [0, 1..=255, ..] => encoding_rs::UTF_16BE,
        _ if str::from_utf8(bytes).is_ok() => encoding_rs::UTF_8,
        _ => encoding_rs::WINDOWS_1252,
    };
    guess.decode(bytes).0
}

/// An error in a file: where, and why.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub file: String,
    /// From 1; 0 where the error concerns the whole file.
    pub line: usize,
    pub column: usize,
    pub message: String,
    excerpt: String,
}

impl Diagnostic {
    pub fn of_file(file: impl Into<String>, message: impl Into<String>) -> Diagnostic {
        let (file, message) = (file.into(), message.into());
        Diagnostic { file, line: 0, column: 0, message, excerpt: String::new() }
    }

    /// An error in the line `text`, for a caller that has it at hand.
    pub fn in_line(
        file: &str,
        line: usize,
        column: usize,
        text: &str,
        message: impl Into<String>,
    ) -> Diagnostic {
        let skipped = column.saturating_sub(MAX_EXCERPT_CHARS / 2);
        let shown = text.chars().skip(skipped).take(MAX_EXCERPT_CHARS);
        let shown: String = shown.map(|c| if c.is_control() { ' ' } else { c }).collect();
        let excerpt = format!("\n  {shown}\n  {:>1$}", "^", column - skipped);
        Diagnostic { line, column, excerpt, ..Diagnostic::of_file(file, message) }
    }

    /// The place and the cause in one line, with no excerpt.
    pub fn summary(&self) -> String {
        let Diagnostic { file, line, column, message, .. } = self;
        match line {
            0 => format!("{file}: error: {message}"),
            _ => format!("{file}:{line}:{column}: error: {message}"),
        }
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.summary(), self.excerpt)
    }
}

impl std::error::Error for Diagnostic {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_reads_the_same() {
        let clean = "; café\ninfer 1:i1\n";
        let utf16 =
            |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
        let marked = format!("\u{feff}{clean}");
        let saved: [Vec<u8>; 7] = [
            marked.clone().into(),
            clean.replace('\n', "\r\n").into(),
            clean.replace('\n', "\r").into(),
            clean.chars().map(|c| c as u8).collect(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(clean, u16::to_le_bytes),
        ];
        for bytes in saved {
            assert_eq!(Source::new("f", &decode(&bytes)).text, clean);
        }
    }

    #[test]
    fn a_diagnostic_points_at_its_column() {
        let error = Source::new("f.opt", "one\n\ttwo").error(2, 2, "bad");
        assert_eq!(error.to_string(), "f.opt:2:2: error: bad\n   two\n   ^");
    }
}
