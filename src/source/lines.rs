//! Decoding a file line by line, so that memory does not grow with its length.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

/// The longest line of a file that is streamed. It ends the reading of what is no text at all.
const MAX_LINE_BYTES: usize = 64 << 20;

/// The lines of a file in UTF-8, UTF-16 or Latin-1, without their ends. An error is the last item.
pub struct Lines {
    reader: Box<dyn BufRead + Send>,
    pub(super) max_bytes: usize,
    after_return: bool,
    /// Whether the latest line had an end.
    pub(super) was_ended: bool,
}

impl Lines {
    /// Opens a file, or standard input for `-`.
    pub fn open(path: &Path) -> io::Result<Lines> {
        if path == Path::new("-") { Lines::new(io::stdin()) } else { Lines::new(File::open(path)?) }
    }

    pub fn new(mut bytes: impl Read + Send + 'static) -> io::Result<Lines> {
        let mut start = Vec::new();
        bytes.by_ref().take(2).read_to_end(&mut start)?;
        // Our languages start in ASCII, so a zero byte gives away UTF-16 that has no mark.
        let unmarked = match start[..] {
            [1..=255, 0] => Some(UTF_16LE),
            [0, 1..=255] => Some(UTF_16BE),
            _ => None,
        };
        let decoded = DecodeReaderBytesBuilder::new()
            .encoding(unmarked)
            .utf8_passthru(true)
            .strip_bom(true)
            .build(io::Cursor::new(start).chain(bytes));
        let reader = Box::new(BufReader::new(decoded));
        Ok(Lines { reader, max_bytes: MAX_LINE_BYTES, after_return: false, was_ended: true })
    }

    /// The bytes up to the next LF, CR or CRLF.
    fn read_line(&mut self) -> io::Result<Option<Vec<u8>>> {
        let mut line = Vec::new();
        loop {
            let ready = self.reader.fill_buf()?;
            if ready.is_empty() {
                self.was_ended &= line.is_empty();
                return Ok(Some(line).filter(|line| !line.is_empty()));
            }
            if std::mem::take(&mut self.after_return) && ready[0] == b'\n' {
                self.reader.consume(1);
                continue;
            }
            let end = ready.iter().position(|byte| matches!(byte, b'\n' | b'\r'));
            let length = end.unwrap_or(ready.len());
            line.extend_from_slice(&ready[..length]);
            self.after_return = ready.get(length) == Some(&b'\r');
            self.reader.consume(length + usize::from(end.is_some()));
            if line.len() > self.max_bytes {
                let limit = self.max_bytes >> 20;
                return Err(io::Error::other(format!("the limit for a line is {limit} MiB")));
            } else if end.is_some() {
                return Ok(Some(line));
            }
        }
    }
}

impl Iterator for Lines {
    type Item = io::Result<String>;

    fn next(&mut self) -> Option<io::Result<String>> {
        let bytes = self.read_line().inspect_err(|_| self.reader = Box::new(io::empty()));
        // Each line decides for itself, as files of both kinds get joined.
        let decode = |bytes| match String::from_utf8(bytes) {
            Ok(text) => text,
            Err(error) => WINDOWS_1252.decode_without_bom_handling(error.as_bytes()).0.into_owned(),
        };
        bytes.map(|line| line.map(decode).map(without_invisibles)).transpose()
    }
}

/// Drops what editors add unseen. A mark in mid-file comes from joining files, and Ctrl-Z ends an
/// old DOS one.
pub(super) fn without_invisibles(text: String) -> String {
    if text.is_ascii() && !text.contains('\u{1a}') {
        return text;
    }
    text.replace('\u{a0}', " ").replace(['\u{feff}', '\u{1a}'], "")
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Gives one byte at a time, as a pipe may.
    struct Trickle(io::Cursor<Vec<u8>>);

    impl Read for Trickle {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            self.0.by_ref().take(1).read(buffer)
        }
    }

    #[test]
    fn every_encoding_reads_the_same() {
        let clean = "; café\n\ninfer 1:i1\n";
        let utf16 =
            |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
        let marked = format!("\u{feff}{clean}");
        let saved: [Vec<u8>; 9] = [
            marked.clone().into(),
            clean.replace('\n', "\r\n").into(),
            clean.replace('\n', "\r").into(),
            clean.trim_end().into(),
            clean.chars().map(|c| c as u8).collect(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(clean, u16::to_le_bytes),
            utf16(clean, u16::to_be_bytes),
        ];
        for bytes in saved.map(io::Cursor::new) {
            for lines in [Lines::new(bytes.clone()), Lines::new(Trickle(bytes))] {
                let lines: Vec<String> = lines.unwrap().map(Result::unwrap).collect();
                assert_eq!(lines, Vec::from_iter(clean.lines()));
            }
        }
    }

    #[test]
    fn an_endless_line_is_one_error() {
        let lines = Lines { max_bytes: 1 << 20, ..Lines::new(io::repeat(b'x')).unwrap() };
        let errors: Vec<String> = lines.map(|line| line.unwrap_err().to_string()).collect();
        assert_eq!(errors, ["the limit for a line is 1 MiB"]);
    }
}
