//! libFuzzer's entry into the parsers. Only `scripts/fuzz.sh` turns on the feature that builds it.
//!
//! No input may panic, hang or exhaust memory, and what is accepted must survive being printed.

use std::path::Path;
use std::sync::LazyLock;
use std::{env, fs};

use crate::ir::{self, Replacement};
use crate::isel::describe::Machine;
use crate::isel::library::Library;
use crate::rules;
use crate::source::{Diagnostic, Source};

/// The parser that `SIMMER_FUZZ` names.
static PARSER: LazyLock<fn(&Source)> = LazyLock::new(|| match env::var("SIMMER_FUZZ").as_deref() {
    Ok("specs") => specs,
    Ok("rules") => rules,
    Ok("machines") => |source| drop(explain(Machine::read(source))),
    Ok("patterns") => |source| drop(explain(Library::read(source))),
    other => panic!("SIMMER_FUZZ names no parser: {other:?}"),
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // Going through a file puts the decoding of encodings under test too.
    let path = Path::new("input");
    fs::write(path, bytes).expect("the working folder is writable");
    if let Ok(source) = Source::read(path) {
        PARSER(&source);
    }
});

/// Formats the error, if there is one: cutting its excerpt is part of what may go wrong.
fn explain<T>(result: Result<T, Diagnostic>) -> Option<T> {
    result.inspect_err(|diagnostic| drop(diagnostic.to_string())).ok()
}

fn specs(source: &Source) {
    for item in ir::parse(source).into_iter().filter_map(explain) {
        let key = item.spec.canonical().spec.key();
        let text = match item.rhs {
            Some(rhs) => Replacement { spec: item.spec, rhs }.to_string(),
            None => item.spec.to_string(),
        };
        let again = ir::parse(&Source::new("printed", &text)).remove(0);
        let again = again.unwrap_or_else(|error| panic!("{text}\n{error}"));
        assert_eq!(again.spec.canonical().spec.key(), key, "printing changed the spec:\n{text}");
    }
}

fn rules(source: &Source) {
    let entries = rules::file::entries(source).into_iter();
    for (rule, _) in entries.filter_map(|entry| explain(entry.rule)) {
        let text = rule.to_string();
        let again = rules::parse_one(&text).unwrap_or_else(|error| panic!("{text}\n{error:?}"));
        let same = again.to_string().split_whitespace().eq(text.split_whitespace());
        assert!(same, "printing changed the rule:\n{text}\n{again}");
    }
}
