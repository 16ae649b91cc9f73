//! The files of `verify`, `synth` and `eval`, which may hold specs or LLVM IR, and how the runs of
//! LLVM functions are printed.

use std::path::PathBuf;

use serde_json::{Value, json};

use super::items::{Entry, entries};
use crate::pairs::{self, Contents, End, Run, Shown, Subject, Wanted};

/// An item of a file of either kind.
pub enum Job {
    Spec(Box<Entry>),
    Function(Entry<Subject>),
}

/// The items of `files`, each file read when it is asked for.
pub fn read_jobs(files: &[PathBuf], wanted: Wanted) -> impl Iterator<Item = Job> + Send {
    files.iter().flat_map(move |path| -> Box<dyn Iterator<Item = Job> + Send> {
        let file = path.display().to_string();
        let items = match pairs::open(path) {
            Ok(Contents::Ir(Ok((module, text)))) => pairs::subjects(&file, module, &text, wanted),
            Ok(Contents::Ir(Err(error))) => vec![Err(error)],
            Ok(Contents::Specs(lines)) => {
                return Box::new(entries(path, Ok(lines)).map(Box::new).map(Job::Spec));
            }
            Err(error) => vec![Err(crate::source::Diagnostic::of_file(&file, error.to_string()))],
        };
        let job = move |(index, item)| Job::Function(Entry { file: file.clone(), index, item });
        Box::new(items.into_iter().enumerate().map(job))
    })
}

impl Entry<Subject> {
    /// Where a function is, as the start of a line. Bitcode has no lines.
    pub fn place(&self, subject: &Subject) -> String {
        match subject.line {
            0 => format!("{}: {}", self.file, subject.source().symbol),
            line => format!("{}:{line}", self.file),
        }
    }

    /// The fields that every record of a function has.
    pub fn record(&self, subject: &Subject, status: &str) -> Value {
        let (line, name) = (subject.line, &subject.source().name);
        json!({"file": self.file, "index": self.index, "line": line, "name": name, "status": status})
    }
}

/// Names to values. A call with no result is left out.
pub fn as_object(values: &[Shown]) -> Value {
    let named = values.iter().filter(|value| !value.ty.is_empty());
    named.map(|value| (value.name.clone(), value.plain.clone())).collect()
}

/// One line for each value, indented so far.
pub fn as_lines(values: &[Shown], indent: usize) -> String {
    let line = |Shown { name, ty, annotated, .. }: &Shown| match ty.is_empty() {
        true => format!("{:indent$}{name}\n", ""),
        false => format!("{:indent$}{name}:{ty} = {annotated}\n", ""),
    };
    values.iter().map(line).collect()
}

/// How a run ends, in words.
pub fn ending(run: &Run) -> String {
    match &run.end {
        End::Returns(Some(value)) => format!("returns {}", value.annotated),
        End::Returns(None) => "returns".into(),
        End::Undefined(place) => format!("undefined behaviour at `{place}`"),
        End::Stops(call) => format!("stops in `{call}`"),
    }
}

/// The value that a run returns, if any.
pub fn result(run: &Run) -> Option<&str> {
    if let End::Returns(Some(value)) = &run.end { Some(&value.plain) } else { None }
}

/// A function's name, its values and its end.
pub fn describe(symbol: &str, run: &Run) -> String {
    format!("  {symbol}:\n{}    {}\n", as_lines(&run.values, 4), ending(run))
}
