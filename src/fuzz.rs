//! libFuzzer's entry into the parsers. Only `scripts/fuzz.sh` turns on the feature that builds it.
//!
//! No input may panic, hang or exhaust memory, and what is accepted must survive being printed.

use std::path::Path;
use std::sync::LazyLock;
use std::{env, fs, slice};

use crate::ir::{self, Replacement};
use crate::rules;
use crate::source::Source;

/// The parser that `SIMMER_FUZZ` names.
static PARSER: LazyLock<fn(&Source)> = LazyLock::new(|| match env::var("SIMMER_FUZZ").as_deref() {
    Ok("specs") => specs,
    Ok("rules") => rules,
    other => panic!("SIMMER_FUZZ names no parser: {other:?}"),
});

/// Tries one input.
///
/// # Safety
/// `data` must point to `size` bytes.
#[unsafe(export_name = "LLVMFuzzerTestOneInput")]
unsafe extern "C" fn try_input(data: *const u8, size: usize) -> i32 {
    // SAFETY: libFuzzer keeps that promise, and never passes null.
    let bytes = unsafe { slice::from_raw_parts(data, size) };
    // Going through a file puts the decoding of encodings under test too.
    let path = Path::new("input");
    fs::write(path, bytes).expect("the working folder is writable");
    if let Ok(source) = Source::read(path) {
        PARSER(&source);
    }
    0
}

fn specs(source: &Source) {
    for item in ir::parse(source) {
        let item = match item {
            Ok(item) => item,
            Err(diagnostic) => {
                assert!(diagnostic.line > 0, "an error with no line: {diagnostic}");
                drop(diagnostic.to_string());
                continue;
            }
        };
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
    for entry in rules::file::entries(source) {
        let text = match entry.rule {
            Ok((rule, _)) => rule.to_string(),
            Err(diagnostic) => {
                drop(diagnostic.to_string());
                continue;
            }
        };
        let again = rules::parse_one(&text).unwrap_or_else(|error| panic!("{text}\n{error:?}"));
        let same = again.to_string().split_whitespace().eq(text.split_whitespace());
        assert!(same, "printing changed the rule:\n{text}\n{again}");
    }
}
