//! `-passes=simmer-extract`, which lists a function's specs, and the reader of that list.
//!
//! The command line has no LLVM of its own, so it runs `opt` on the plugin. The list is JSON Lines
//! on standard output; both ends are one release of this file, and it is never stored.

use std::io::{self, Write};
use std::path::Path;
use std::process::{Command, Stdio};

use serde::{Deserialize, Serialize};

use super::extract::{Coverage, Extractor, Flow, Location, Root, Slice};
use super::llvm::{Demands, Function, Ranges};
use crate::ir::{self, Bits, Spec};
use crate::source::Source;
use crate::toolchain::{self, Tool, ToolchainError};

/// A value of an IR file, with the spec that the pass would search.
#[derive(Serialize, Deserialize)]
pub struct Extracted {
    #[serde(with = "spec_text")]
    pub spec: Spec,
    pub function: String,
    /// The value's name in the IR, or its whole instruction if it has none.
    pub value: String,
    /// Empty, with line and column 0, without debug information.
    pub file: String,
    pub line: u32,
    pub column: u32,
    pub llvm: LlvmFacts,
}

/// What LLVM's own analyses know of a value.
#[derive(Serialize, Deserialize)]
pub struct LlvmFacts {
    pub known_zero: Bits,
    pub known_one: Bits,
    /// Half open, and it may wrap.
    pub range: Option<(Bits, Bits)>,
    pub sign_bits: u32,
    pub nonzero: bool,
    pub power_of_two: bool,
    pub demanded: Bits,
}

/// Why a file's specs could not be listed.
#[derive(Debug, thiserror::Error)]
pub enum ExtractError {
    #[error(transparent)]
    Toolchain(#[from] ToolchainError),
    #[error("cannot run opt: {0}")]
    Run(#[from] io::Error),
    /// LLVM's own message, which has the file, the line and the column.
    #[error("{0}")]
    Refused(String),
    #[error("the plugin is from another release of Simmer: {0}")]
    Unreadable(#[from] serde_json::Error),
}

/// The specs of a `.ll` or `.bc` file, or of standard input for `-`, in the order of the code.
pub fn extract_file(path: &Path) -> Result<Vec<Extracted>, ExtractError> {
    let opt = Tool::Opt.find()?;
    // A leading `-` or `@` would make the name an option or a response file.
    let operand = if path == Path::new("-") { path.to_owned() } else { Path::new(".").join(path) };
    let output = Command::new(&opt)
        .arg("-load-pass-plugin")
        .arg(toolchain::plugin()?)
        .args(["-passes=simmer-extract", "-disable-output"])
        .arg(operand)
        .env_remove("SIMMER_STATS")
        .stdin(Stdio::inherit())
        .output()?;
    if !output.status.success() {
        let message =
            String::from_utf8_lossy(&output.stderr).replace(&format!("{}: ", opt.display()), "");
        return Err(ExtractError::Refused(message.trim().replacen("error: ", "", 1)));
    }
    Ok(serde_json::Deserializer::from_slice(&output.stdout)
        .into_iter()
        .collect::<Result<_, _>>()?)
}

/// Prints a line for each spec of a function.
pub fn print(function: &Function) -> io::Result<()> {
    let flow = Flow::of(function);
    let mut extractor = Extractor::new(function, &flow, Coverage::Everything);
    let (mut ranges, mut demands) = (function.ranges(), function.demands());
    let mut out = io::BufWriter::new(io::stdout().lock());
    // A case asks about a comparison that is no value of the program.
    let values = Root::all(&flow).into_iter().filter(|root| !matches!(root, Root::Case { .. }));
    for slice in values.filter_map(|root| extractor.extract(&flow, root)) {
        let (value, llvm) =
            (slice.root.value(), ask_llvm(function, &mut ranges, &mut demands, &slice));
        let Location { file, line, column } = Location::of(slice.root);
        let value = match value.name() {
            name if name.is_empty() => value.to_string(),
            name => format!("%{name}"),
        };
        let function = function.name();
        serde_json::to_writer(
            &mut out,
            &Extracted { spec: slice.spec, function, value, file, line, column, llvm },
        )?;
        writeln!(out)?;
    }
    out.flush()
}

fn ask_llvm(
    function: &Function,
    ranges: &mut Ranges,
    demands: &mut Demands,
    slice: &Slice,
) -> LlvmFacts {
    let (value, place) = (slice.root.value(), slice.root.anchor());
    let known = function.known(value, Some(place));
    LlvmFacts {
        known_zero: known.zero,
        known_one: known.one,
        range: ranges.at(value, place),
        sign_bits: known.sign_bits,
        nonzero: known.nonzero,
        power_of_two: known.power_of_two,
        demanded: demands.of(value),
    }
}

mod spec_text {
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serializer};

    use super::{Source, Spec, ir};

    pub fn serialize<S: Serializer>(spec: &Spec, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(spec)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Spec, D::Error> {
        let source = Source::new("the plugin's output", &String::deserialize(deserializer)?);
        let item = ir::parse(&source).pop().ok_or_else(|| D::Error::custom("an empty spec"))?;
        item.map(|item| item.spec).map_err(D::Error::custom)
    }
}
