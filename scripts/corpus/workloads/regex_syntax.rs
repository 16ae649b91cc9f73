//! Parses and prints every substring of some patterns, and extracts its literal prefixes.

use std::fmt::Write;

use regex_syntax::hir::literal::Extractor;

const PATTERNS: [&str; 3] = [
    r"(?i)^(?<user>[a-z0-9._%+-]+)@(tea|pot|kettle)\.[[:alpha:]]{2,6}$",
    r"(?x) \d{1,3} (?: \. [0-9&&[^5]]+ )*? | \x{e9}t\u00e9 \b # summer",
    r"(?s-u:[\x00-\x7f]|a.c){3}(foo|foobar|fo[a-e]){1,2}\z",
];

fn main() {
    let mut output = String::new();
    for pattern in PATTERNS {
        for end in 0..=pattern.len() {
            for start in 0..end {
                _ = match regex_syntax::parse(&pattern[start..end]) {
                    Ok(hir) => writeln!(output, "{hir} {:?}", Extractor::new().extract(&hir).len()),
                    Err(error) => writeln!(output, "{error}"),
                };
            }
        }
    }
    print!("{output}");
}
