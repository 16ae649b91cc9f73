//! The generated selector as a pass: each match becomes its instruction, as inline assembly.
//! What does not match, and register allocation, stay with LLVM.

mod graph;

use std::sync::OnceLock;

use graph::Graph;

use super::llvm::{Assembly, Builder, Function, LlvmOpcode::*, Value};
use super::process::{Mode, Settings, Stage, stats, warn};
use super::rewrite;
use crate::isel::inline_asm::InlineAsm;
use crate::isel::library::{self, Library};
use crate::isel::select::{Match, Selector};
use crate::isel::{Head, POINTER_WIDTH, signed};
use crate::source::Source;

/// A sanitizer instruments after this pass, and would not see into the assembly.
const SANITIZERS: [&str; 5] = [
    "sanitize_address",
    "sanitize_hwaddress",
    "sanitize_memory",
    "sanitize_thread",
    "sanitize_type",
];

/// Selects, if this is a stage at which that is wanted. Returns whether the function changed.
pub fn run(stage: Stage, function: &Function, settings: &Settings) -> bool {
    let is_wanted = stage == Stage::Isel || stage == Stage::End && settings.isel;
    if !is_wanted || settings.mode == Mode::Collect {
        return false;
    }
    let is_x86_64 = function.module().triple().starts_with("x86_64")
        && function.module().pointer_width() == POINTER_WIDTH;
    if !is_x86_64 || SANITIZERS.iter().any(|name| function.has_attribute(name)) {
        return false;
    }
    let Some(selector) = selector(settings) else { return false };
    let features = function.body().string_attribute("target-features");
    let mut changed = false;
    for block in function.body().reverse_postorder() {
        let is_counted = |inst: &Value| {
            !matches!(inst.opcode(), Some(LLVMCall | LLVMInvoke | LLVMCallBr | LLVMPHI))
        };
        stats::ISEL_INSTRUCTIONS.add(block.instructions().filter(is_counted).count() as u64);
        let graph = Graph::of(block);
        for found in selector.select(&graph.nodes, |name| has_feature(&features, name)) {
            let counted =
                found.covered.iter().map(|&node| graph.values[node]).filter(is_counted).count();
            if apply(function, &found, &graph) {
                stats::ISEL_SELECTED.add(counted as u64);
                changed = true;
            }
        }
    }
    changed
}

/// The selector of this process. A library that cannot be read gives the warning and none.
fn selector(settings: &Settings) -> Option<&'static Selector> {
    static SELECTOR: OnceLock<Option<Selector>> = OnceLock::new();
    let generate = || {
        let source =
            settings.isel_library.as_deref().map_or_else(|| Ok(library::bundled()), Source::read);
        let library = source.and_then(|source| Library::read(&source));
        let complain = |error: &crate::source::Diagnostic| {
            warn(format_args!("{}; the generated selector is off", error.summary()));
        };
        library.inspect_err(complain).ok().map(Selector::new)
    };
    SELECTOR.get_or_init(generate).as_ref()
}

/// Whether the last mention of a feature in a list such as `+bmi,-popcnt` turns it on.
fn has_feature(list: &str, name: &str) -> bool {
    list.rsplit(',')
        .find(|item| item.get(1..) == Some(name))
        .is_some_and(|item| item.starts_with('+'))
}

/// Replaces a match. Those before it in the block must not have been replaced yet.
fn apply<'f>(function: &Function, found: &Match, graph: &Graph<'f>) -> bool {
    let root = graph.values[found.covered[0]];
    let Some(builder) = Builder::at(root).filter(|_| rewrite::admit()) else { return false };
    let immediate = |operand: usize| match found.inputs[operand].map(|node| &graph.nodes[node]) {
        Some(node) if let Some(Head::Const(value)) = node.head => signed(value, node.width),
        _ => unreachable!("the selector binds an immediate to a constant"),
    };
    let mut heads = found.covered.iter().map(|&node| graph.nodes[node].head);
    let touches_memory = heads.any(|head| matches!(head, Some(Head::Load | Head::Store)));
    let InlineAsm { text, constraints, arguments } =
        InlineAsm::new(found.interface, &immediate, touches_memory);
    let arguments = arguments.iter().filter_map(|&operand| found.inputs[operand]);
    let assembly = Assembly {
        text: &text,
        constraints: &constraints,
        arguments: &Vec::from_iter(arguments.map(|node| graph.values[node])),
        touches_memory,
        is_volatile: root.is_volatile() || found.interface.output().is_none(),
    };
    let targets =
        root.block().filter(|_| root.is(LLVMBr)).map(|block| Vec::from_iter(block.successors()));
    let new = match targets.as_deref() {
        Some(&[taken, next]) => builder.assembly_goto(&assembly, root.ty(), taken, next),
        _ => builder.assembly(&assembly, root.ty()),
    };
    root.replace_all_uses(new);
    found.covered.iter().for_each(|&node| function.erase(graph.values[node]));
    true
}

#[cfg(test)]
mod tests {
    use super::has_feature;

    #[test]
    fn the_last_mention_of_a_feature_counts() {
        assert!(has_feature("-bmi,+sse2,+bmi", "bmi"));
        assert!(!has_feature("+bmi,-bmi", "bmi"));
        assert!(!has_feature("+bmi2", "bmi"));
        assert!(!has_feature("", "bmi"));
    }
}
