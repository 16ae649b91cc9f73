//! A private copy of a function, on which to try rewrites and see what the back end makes of them.

use super::{Analyses, Function, bridge};

/// The copy lives in a module of its own, and goes when this is dropped.
pub struct Trial {
    pub analyses: Analyses,
}

impl Function {
    /// Whether the back end can be run on the function, outside its module.
    pub fn can_compile_alone(self) -> bool {
        unsafe { bridge::simmer_can_compile_alone(self.0) }
    }
}

impl Trial {
    pub fn of(original: &Analyses) -> Trial {
        assert!(original.function().can_compile_alone());
        unsafe {
            let copy = Function(bridge::simmer_copy_function(original.function().0));
            Trial { analyses: Analyses::new(copy, original.manager) }
        }
    }

    /// The bytes of machine code that the copy compiles to as it stands.
    pub fn code_size(&self) -> Option<u64> {
        unsafe { bridge::simmer_code_size(self.analyses.function().0) }.try_into().ok()
    }
}

impl Drop for Trial {
    fn drop(&mut self) {
        unsafe { bridge::simmer_drop_copy(self.analyses.function().0, self.analyses.manager) }
    }
}
