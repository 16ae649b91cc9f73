//! The functions that LLVM calls, through `llvm-pass/plugin.cpp`. No panic gets past them.

use std::ffi::{c_char, c_void};
use std::sync::Once;

use llvm_sys::prelude::{LLVMModuleRef, LLVMValueRef};

use super::containment::contain;
use super::llvm::{Analyses, AnalysisManager, Function, Module};
use super::pipeline::{self, Pipeline};
use super::stage::Stage;

/// The version of LLVM's plugin interface that [`PluginInfo`] follows.
const PLUGIN_API_VERSION: u32 = 2;

unsafe extern "C" {
    fn simmer_register(builder: *mut c_void);
}

/// LLVM's `PassPluginLibraryInfo`. Public only for the `simmer-plugin` binary.
#[doc(hidden)]
#[repr(C)]
pub struct PluginInfo {
    api_version: u32,
    name: *const c_char,
    version: *const c_char,
    register: unsafe extern "C" fn(*mut c_void),
    before_code_generation: *const c_void,
}

impl PluginInfo {
    /// Describes this plugin. A program that calls this can only run inside an LLVM tool.
    pub fn describe() -> Self {
        PluginInfo {
            api_version: PLUGIN_API_VERSION,
            name: c"simmer".as_ptr(),
            version: concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast(),
            register: simmer_register,
            before_code_generation: std::ptr::null(),
        }
    }
}

#[unsafe(no_mangle)]
extern "C" fn simmer_pipeline_new() -> Box<Pipeline> {
    Box::default()
}

#[unsafe(no_mangle)]
extern "C" fn simmer_pipeline_drop(pipeline: Box<Pipeline>) {
    contain(|| pipeline.finish());
}

#[unsafe(no_mangle)]
unsafe extern "C" fn simmer_stage_named(name: *const u8, length: usize, out: *mut Stage) -> bool {
    let stage =
        (length > 0).then(|| Stage::named(unsafe { std::slice::from_raw_parts(name, length) }));
    stage.flatten().map(|stage| unsafe { out.write(stage) }).is_some()
}

/// Returns whether the function may have changed, as it may have before a panic.
#[unsafe(no_mangle)]
unsafe extern "C" fn simmer_run_on_function(
    pipeline: &mut Pipeline,
    stage: Stage,
    function: LLVMValueRef,
    manager: AnalysisManager,
) -> bool {
    let mut analyses = unsafe { Analyses::new(Function(function), manager) };
    contain(|| pipeline.run_on_function(stage, &mut analyses)).unwrap_or(true)
}

#[unsafe(no_mangle)]
extern "C" fn simmer_run_on_module(
    pipeline: &mut Pipeline,
    stage: Stage,
    module: LLVMModuleRef,
) -> bool {
    contain(|| pipeline.run_on_module(stage, Module(module))).unwrap_or(true)
}

#[unsafe(no_mangle)]
extern "C" fn simmer_process_ends() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        contain(pipeline::process_ends);
    });
}
