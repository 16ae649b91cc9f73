//! The places in LLVM's pipeline, and the pass names, at which Simmer runs.

/// Why the pass is running. The first five variants are mirrored in `llvm-pass/plugin.cpp`, which
/// is also what creates them.
#[repr(u32)]
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
#[expect(dead_code, reason = "C++ creates the stages of the default pipelines")]
pub enum Stage {
    /// Before any function is inlined.
    Start,
    /// A peephole extension point.
    Peephole,
    /// The peephole point that ends a function's simplification, before it is inlined.
    LastPeephole,
    /// The end of the optimizer, just before code generation.
    End,
    /// The end of a pipeline whose output the linker optimizes again.
    BeforeLink,
    /// `-passes=simmer`.
    Alone,
    /// `-passes=simmer-extract`.
    Extract,
    /// `-passes=simmer-isel`.
    Isel,
    /// `-passes=simmer-pairs`.
    Pairs,
    /// `-passes=simmer-work`.
    Work,
}

impl Stage {
    /// Whether no more of LLVM's optimizer is known to follow.
    pub fn is_final(self) -> bool {
        matches!(self, Stage::End | Stage::Alone | Stage::Isel)
    }

    /// Whether it only prints something about the code.
    pub fn only_lists(self) -> bool {
        matches!(self, Stage::Extract | Stage::Pairs | Stage::Work)
    }

    /// The stage that a name in `-passes` asks for.
    pub fn named(name: &[u8]) -> Option<Stage> {
        match name {
            b"simmer" | b"souper" => Some(Stage::Alone),
            b"simmer-extract" => Some(Stage::Extract),
            b"simmer-isel" => Some(Stage::Isel),
            b"simmer-pairs" => Some(Stage::Pairs),
            b"simmer-work" => Some(Stage::Work),
            _ => None,
        }
    }
}
