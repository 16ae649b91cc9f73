//! Turns the command of a compilation database into one that compiles the same code and writes nothing.

use std::path::Path;

/// Options that name a file of the build, or a target in one, in the next argument.
const OUTPUT_OPTIONS: [&str; 15] = [
    "-o",
    "--output",
    "-MF",
    "-MT",
    "-MQ",
    "-MJ",
    "--serialize-diagnostics",
    "-serialize-diagnostics",
    "-dependency-file",
    "-dependency-dot",
    "-header-include-file",
    "-gen-cdb-fragment-path",
    "-aux-info",
    "-dumpbase",
    "-dumpdir",
];

/// The starts of other options that write files, or that load a plugin or a driver's rules.
const DROPPED: [&str; 22] = [
    "-M",
    "-Wa,",
    "--output=",
    "--write-",
    "-save-",
    "--save-",
    "-coverage",
    "--coverage",
    "-ftest-coverage",
    "-ftime-trace",
    "-fsave-optimization-record",
    "-foptimization-record-",
    "-fmodule-output",
    "-fstack-usage",
    "-fproc-stat-report",
    "-fthin-link-bitcode",
    "-fdump-",
    "-fdeps-",
    "-sys-header-deps",
    "-fplugin",
    "-fpass-plugin",
    "-specs=",
];

/// Stands before an option for a later part of the compiler.
const FORWARDERS: [&str; 2] = ["-Xclang", "-Xpreprocessor"];

/// The ways to split a `command`: as a shell would, and as the format's text says, where `'` is
/// ordinary. In neither does `#` start a comment.
pub fn readings(command: &str) -> Vec<Vec<String>> {
    let split = |literal: &[(&str, &str)]| {
        let hide = |text: String, (sign, mask): &(&str, &str)| text.replace(sign, mask);
        let show = |text: String, (sign, mask): &(&str, &str)| text.replace(mask, sign);
        let words = shlex::split(&literal.iter().fold(command.to_owned(), hide))?;
        Some(Vec::from_iter(words.into_iter().map(|word| literal.iter().fold(word, show))))
    };
    let masks = [("#", "\u{1}"), ("'", "\u{2}")];
    let mut readings = Vec::from_iter([split(&masks[..1]), split(&masks)].into_iter().flatten());
    readings.dedup();
    readings
}

/// Whether the command only precompiles a header.
pub fn makes_header(words: &[String]) -> bool {
    let names_header = |language: &str| language.ends_with("-header");
    words
        .iter()
        .any(|word| word == "-emit-pch" || word.strip_prefix("-x").is_some_and(names_header))
        || words.windows(2).any(|pair| pair[0] == "-x" && names_header(&pair[1]))
}

/// The arguments without those that write files, and with `-O2` if they do not optimize.
pub fn for_harvest(words: Vec<String>, folder: &Path) -> Vec<String> {
    let (mut kept, mut optimizes) = (Vec::new(), false);
    let (mut headers, mut precompiled) = (Vec::new(), None);
    let mut words = with_forwarders(words).into_iter();
    while let Some((forwarder, word)) = words.next() {
        let mut value = || words.next().map(|(_, value)| value);
        match word.as_str() {
            // Our own options will follow.
            "--" => kept.extend(words.by_ref().map(|(_, input)| match input.starts_with('-') {
                true => format!("./{input}"),
                false => input,
            })),
            "-include" | "--include" => headers.extend(value()),
            "-include-pch" => precompiled = value(),
            option if OUTPUT_OPTIONS.contains(&option) => _ = value(),
            // Past the driver, these take the file's name.
            "-MD" | "-MMD" if forwarder == Some("-Xpreprocessor") => _ = value(),
            option if DROPPED.iter().any(|start| option.starts_with(start)) => {}
            option => {
                optimizes = option.strip_prefix("-O").map_or(optimizes, |level| level != "0");
                kept.extend(forwarder.map(String::from).into_iter().chain([word]));
            }
        }
    }
    // A precompiled header may be absent, stale, or made with other options, so its text is read.
    let mut forward = |words: &[&str]| {
        kept.extend(words.iter().flat_map(|word| ["-Xclang", word]).map(String::from));
    };
    if let Some(precompiled) = precompiled {
        let header = Path::new(&precompiled).with_extension("");
        let is_named = |other: &String| Path::new(other).file_stem() == header.file_stem();
        match header.to_str().filter(|_| folder.join(&header).is_file()) {
            _ if headers.iter().any(is_named) => {}
            Some(header) => forward(&["-include", header]),
            None => forward(&["-fno-validate-pch", "-include-pch", &precompiled]),
        }
    }
    // Given to the driver, `-include` would take a precompiled header that lies beside the text.
    headers.iter().for_each(|header| forward(&["-include", header]));
    kept.extend((!optimizes).then(|| "-O2".into()));
    kept
}

/// Each word with the forwarder that stands before it. `-Wp,a,b` forwards two.
fn with_forwarders(words: Vec<String>) -> Vec<(Option<&'static str>, String)> {
    let (mut words, mut paired) = (words.into_iter(), Vec::new());
    while let Some(word) = words.next() {
        if let Some(list) = word.strip_prefix("-Wp,") {
            paired.extend(list.split(',').map(|word| (Some("-Xpreprocessor"), word.to_owned())));
        } else if let Some(forwarder) = FORWARDERS.into_iter().find(|known| word == *known) {
            paired.extend(words.next().map(|word| (Some(forwarder), word)));
        } else {
            paired.push((None, word));
        }
    }
    paired
}

/// Whether clang's complaint is about this option or its value, as for one that only GCC has.
pub fn is_refused(option: &str, complaint: &str) -> bool {
    let value = option.split_once('=').filter(|(name, _)| !name.starts_with("-D"));
    // An error in the code starts with its place.
    let general = complaint.lines().filter_map(|line| match line.split_once("error: ")? {
        (start, message) if start.is_empty() || start.starts_with("clang") => Some(message),
        _ => None,
    });
    let mut quoted = general.flat_map(|message| {
        message.split("; did you mean").next().unwrap_or_default().split('\'').skip(1).step_by(2)
    });
    option.starts_with('-')
        && !option.starts_with("--target")
        && quoted.any(|text| text == option || value.is_some_and(|(_, value)| text == value))
}
