//! The functions that LLVM calls, through `llvm-pass/plugin.cpp`. No panic gets past them.

#![allow(unsafe_code)]

use std::ffi::{c_char, c_void};
use std::mem::MaybeUninit;
use std::sync::Once;

use super::pipeline::Pipeline;
use crate::pass::llvm::{Definition, Function, Manager, Module, Text, host_mismatch};
use crate::pass::process::{self, Stage, catch_panic};
use crate::toolchain::release::PLUGIN_API_VERSION;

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
    before_code_generation: [*const c_void; PLUGIN_API_VERSION as usize - 1],
}

impl PluginInfo {
    /// Describes this plugin. A program that calls this can only run inside an LLVM tool.
    pub fn describe() -> Self {
        if let Some(problem) = host_mismatch() {
            // Not even this answer has the same form in every release, so there is no declining.
            eprintln!("simmer: error: {problem}");
            std::process::exit(1);
        }
        PluginInfo {
            api_version: PLUGIN_API_VERSION,
            name: c"simmer".as_ptr(),
            version: concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast(),
            register: simmer_register,
            before_code_generation: [std::ptr::null(); _],
        }
    }
}

/// What LLVM looks up in a plugin that it has loaded.
#[unsafe(export_name = "llvmGetPassPluginInfo")]
extern "C" fn plugin_info() -> PluginInfo {
    PluginInfo::describe()
}

#[unsafe(no_mangle)]
extern "C" fn simmer_pipeline_level(pipeline: &mut Pipeline, level: u8) {
    pipeline.level = Some(level);
}

#[unsafe(no_mangle)]
extern "C" fn simmer_pipeline_new() -> Box<Pipeline> {
    Box::default()
}

#[unsafe(no_mangle)]
extern "C" fn simmer_pipeline_drop(pipeline: Box<Pipeline>) {
    catch_panic(|| pipeline.finish());
}

#[unsafe(no_mangle)]
extern "C" fn simmer_stage_named(name: Text, out: &mut MaybeUninit<Stage>) -> bool {
    Stage::named(name.bytes()).map(|stage| out.write(stage)).is_some()
}

/// Returns whether the function may have changed, as it may have before a panic.
#[unsafe(no_mangle)]
unsafe extern "C" fn simmer_run_on_function(
    pipeline: &mut Pipeline,
    stage: Stage,
    definition: Definition,
    manager: Manager,
) -> bool {
    // SAFETY: LLVM lends the function with its own manager, and no handle outlives a run.
    let mut function = unsafe { Function::new(definition, manager) };
    catch_panic(|| pipeline.run_on_function(stage, &mut function)).unwrap_or(true)
}

#[unsafe(no_mangle)]
extern "C" fn simmer_run_on_module(pipeline: &mut Pipeline, stage: Stage, module: Module) -> bool {
    catch_panic(|| pipeline.run_on_module(stage, module)).unwrap_or(true)
}

#[unsafe(no_mangle)]
extern "C" fn simmer_process_ends() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        catch_panic(process::end);
    });
}
