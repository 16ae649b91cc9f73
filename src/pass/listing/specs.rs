//! `-passes=simmer-extract`, which lists a function's specs, and the reader of that list.

use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::ir::{self, Bits, Spec};
use crate::pass::extract::{Coverage, Extractor, Flow, Location, Root, Slice};
use crate::pass::llvm::{Demands, Function, Ranges};
use crate::source::Source;
use crate::toolchain::{ListError, list_file};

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

/// The specs of a `.ll` or `.bc` file, or of standard input for `-`, in the order of the code.
pub fn extract_file(path: &Path) -> Result<Vec<Extracted>, ListError> {
    list_file("simmer-extract", path)
}

pub fn of(function: &Function) -> Vec<Extracted> {
    let flow = Flow::of(function);
    let mut extractor = Extractor::new(function, &flow, Coverage::Everything);
    let (mut ranges, mut demands) = (function.ranges(), function.demands());
    let mut listed = Vec::new();
    // A case asks about a comparison that is no value of the program.
    let values = Root::all(&flow).into_iter().filter(|root| !matches!(root, Root::Case { .. }));
    for slice in values.filter_map(|root| extractor.extract_integer(&flow, root)) {
        let (value, llvm) =
            (slice.root.value(), ask_llvm(function, &mut ranges, &mut demands, &slice));
        let Location { file, line, column } = Location::of(slice.root);
        let value = match value.name() {
            name if name.is_empty() => value.to_string(),
            name => format!("%{name}"),
        };
        let function = function.name();
        listed.push(Extracted { spec: slice.spec, function, value, file, line, column, llvm });
    }
    listed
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
