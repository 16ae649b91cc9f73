//! Parses, sorts, matches and prints versions and requirements, some of them malformed.

use std::fmt::Write;

use semver::{Version, VersionReq};

const SUFFIXES: [&str; 6] = ["", "-alpha.1", "-rc.10.longer-name+b7", "+001", "-01", ".4"];
const OPERATORS: [&str; 7] = ["", "^", "~", "=", ">=", "<", "> 0.1, <="];

fn main() {
    let mut output = String::new();
    let mut versions = Vec::new();
    for i in 0..6000_usize {
        let text = format!("{}.{}.{}{}", i % 7, i * i % 31, i * 7919, SUFFIXES[i % 6]);
        match Version::parse(&text) {
            Ok(version) => versions.push(version),
            Err(error) => _ = writeln!(output, "{error}"),
        }
    }
    versions.sort();
    for (i, version) in versions.iter().enumerate().step_by(17) {
        let text = format!("{}{version}", OPERATORS[i % 7]);
        let requirement = VersionReq::parse(&text).expect("a version is also a requirement");
        let matching = versions.iter().filter(|v| requirement.matches(v)).count();
        _ = writeln!(output, "{requirement} {matching}");
    }
    print!("{output}");
}
