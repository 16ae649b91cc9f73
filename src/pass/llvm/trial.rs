//! A private copy of a function, on which to try rewrites and see what the back end makes of them.

use std::ffi::c_void;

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

    /// The copy as it stands, which is all that decides its machine code.
    pub fn bitcode(&self) -> Vec<u8> {
        unsafe extern "C" fn take(taker: *mut c_void, start: *const u8, length: usize) {
            let bitcode = unsafe { &mut *taker.cast::<Vec<u8>>() };
            bitcode.extend_from_slice(unsafe { std::slice::from_raw_parts(start, length) });
        }
        let mut bitcode = Vec::<u8>::new();
        unsafe {
            bridge::simmer_bitcode(self.analyses.function().0, take, (&raw mut bitcode).cast())
        };
        bitcode
    }

    /// The bytes of machine code that the copy's [`Self::bitcode`] compiles to.
    pub fn code_size(&self, bitcode: &[u8]) -> Option<u64> {
        let copy = self.analyses.function().0;
        unsafe { bridge::simmer_code_size(copy, bitcode.as_ptr(), bitcode.len()) }.try_into().ok()
    }
}

impl Drop for Trial {
    fn drop(&mut self) {
        unsafe { bridge::simmer_drop_copy(self.analyses.function().0, self.analyses.manager) }
    }
}
