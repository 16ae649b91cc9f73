//! Code that the user has exempted, by `SIMMER_SKIP` or by `annotate("no_simmer")`.
//!
//! Its instructions are marked before anything is inlined. A function that holds a mark is exempt
//! as a whole, since what LLVM derives from a marked instruction need not be marked itself.

use crate::pass::llvm::{Definition, Module};
use crate::pass::process::Settings;

const ANNOTATION: &str = "no_simmer";

#[derive(Default)]
pub struct Exemptions {
    are_in_module: bool,
}

fn own_cause(function: Definition, settings: &Settings) -> Option<&'static str> {
    let is_skipped = || {
        let (value, skip) = (function.value(), &settings.skip);
        skip.names_symbol(&value.name())
            || skip.names_path(&function.module().source_file())
            || value.debug_place().is_some_and(|(path, _)| skip.names_path(&path))
    };
    if !settings.skip.is_empty() && is_skipped() {
        return Some("it matches SIMMER_SKIP");
    }
    function.is_annotated(ANNOTATION).then_some("it is annotated with no_simmer")
}

impl Exemptions {
    pub fn mark(&mut self, module: Module, settings: &Settings) {
        for function in module.definitions() {
            let is_exempt = own_cause(function, settings).is_some();
            // Where all is exempt, bitcode that is written on the way stays the plain compiler's too.
            if is_exempt && !settings.skip.names_everything() {
                function.set_mark(ANNOTATION, true);
            }
            self.are_in_module = self.are_in_module || is_exempt || function.has_mark(ANNOTATION);
        }
    }

    pub fn unmark(&self, module: Module) {
        if self.are_in_module {
            module
                .definitions()
                .into_iter()
                .for_each(|function| function.set_mark(ANNOTATION, false));
        }
    }

    pub fn are_in_module(&self) -> bool {
        self.are_in_module
    }

    /// Why a function is exempt, if it is.
    pub fn cause(&self, function: Definition, settings: &Settings) -> Option<String> {
        let inherited = || function.has_mark(ANNOTATION).then_some("it holds exempt code");
        own_cause(function, settings).or_else(inherited).map(String::from)
    }
}
