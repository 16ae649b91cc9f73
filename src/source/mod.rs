//! Reading the files that people type, and pointing at places in them.

mod diagnostic;
mod lexer;
mod lines;

use std::io;
use std::path::Path;

pub use diagnostic::{Diagnostic, Fault};
pub use lexer::{Dialect, Lexer, LineBreaks, Word};
pub use lines::Lines;

/// The largest file that is read whole. Spec files are streamed, and have no limit.
const MAX_FILE_BYTES: usize = 1 << 30;

/// A decoded text, whose lines all end in a plain newline.
#[derive(Clone, Debug)]
pub struct Source {
    pub name: String,
    pub text: String,
}

impl Source {
    pub fn new(name: impl Into<String>, text: &str) -> Source {
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        Source { name: name.into(), text: lines::without_invisibles(text) }
    }

    /// Reads a file, or standard input for `-`, in UTF-8, UTF-16 or Latin-1.
    pub fn read(path: &Path) -> Result<Source, Diagnostic> {
        let name = path.display().to_string();
        match Lines::open(path).and_then(whole_text) {
            Ok(text) => Ok(Source { name, text }),
            Err(error) => Err(Diagnostic::of_file(name, error.to_string())),
        }
    }

    /// An error at a line and a column in characters, both from 1.
    pub fn error(&self, line: usize, column: usize, message: impl Into<String>) -> Diagnostic {
        let text = self.text.lines().nth(line.saturating_sub(1)).unwrap_or_default();
        Diagnostic::in_line(&self.name, line, column, text, message)
    }

    /// Why the text is not `what`, a kind of JSON file.
    pub fn json_error(&self, what: &str, cause: &serde_json::Error) -> Diagnostic {
        let (line, message) = (cause.line().max(1), cause.to_string());
        let text = self.text.lines().nth(line - 1).unwrap_or_default();
        let column = text.char_indices().take_while(|&(at, _)| at < cause.column()).count().max(1);
        let message = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
        self.error(line, column, format!("this is not {what}: {message}"))
    }

    pub fn locate(&self, fault: Fault) -> Diagnostic {
        fault.in_text(&self.name, 1, &self.text)
    }
}

fn whole_text(mut lines: Lines) -> io::Result<String> {
    lines.max_bytes = MAX_FILE_BYTES;
    let mut text = String::new();
    for line in lines.by_ref() {
        text.extend([&line?, "\n"]);
        if text.len() > MAX_FILE_BYTES {
            let limit = MAX_FILE_BYTES >> 20;
            return Err(io::Error::other(format!("the limit for a file is {limit} MiB")));
        }
    }
    text.truncate(text.len() - usize::from(!lines.was_ended));
    Ok(text)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_json_error_has_its_place() {
        let source = Source::new("f", "[\n\"é\", ?]");
        let cause = serde_json::from_str::<Vec<String>>(&source.text).unwrap_err();
        let error = source.json_error("a list", &cause).summary();
        assert_eq!(error, "f:2:6: error: this is not a list: expected value");
    }

    #[test]
    fn a_diagnostic_points_at_its_column() {
        let error = Source::new("f.opt", "one\n\ttwo").locate(Fault::new(5, "bad"));
        assert_eq!(error.to_string(), "f.opt:2:2: error: bad\n   two\n   ^");
    }
}
