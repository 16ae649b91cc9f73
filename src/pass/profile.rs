//! `SIMMER_PROFILE`: makes a program count how often each site runs.
//!
//! Each block that holds a site gets one atomic increment of a counter in a [`CounterFile`]. The
//! code that maps the file is linked into the module, so the program needs nothing but libc.

use std::os::unix::ffi::OsStrExt;
use std::ptr::null_mut;

use llvm_sys::core::*;
use llvm_sys::ir_reader::LLVMParseIRInContext2;
use llvm_sys::linker::LLVMLinkModules2;
use llvm_sys::target::{LLVMGetModuleDataLayout, LLVMPointerSize};
use llvm_sys::{
    LLVMAtomicOrdering, LLVMAtomicRMWBinOp, LLVMAttributeFunctionIndex, LLVMLinkage, LLVMVisibility,
};
use rustc_hash::FxHashMap;

use super::containment::warn;
use super::llvm::{Block, Builder, Module, Value};
use crate::cache::{Config, CounterFile, SiteId};

/// Promises that a function which counts no longer keeps.
const BROKEN_PROMISES: [&str; 2] = ["memory", "speculatable"];

/// The sites of the current module that are to be counted.
#[derive(Default)]
pub struct Profile {
    /// A block may have been erased since it was noted, so these are compared but never followed.
    sites: FxHashMap<Block, Vec<SiteId>>,
}

impl Profile {
    /// Notes that `site` runs whenever `block` does.
    pub fn watch(&mut self, block: Block, site: SiteId) {
        self.sites.entry(block).or_default().push(site);
    }

    /// Adds the counters for the sites noted so far. Returns whether the module changed.
    pub fn instrument(&mut self, module: Module) -> bool {
        let sites = std::mem::take(&mut self.sites);
        !sites.is_empty()
            && instrument(module, &sites)
                .inspect_err(|cause| warn(format_args!("SIMMER_PROFILE has no effect: {cause}")))
                .is_ok()
    }
}

fn instrument(
    module: Module,
    sites: &FxHashMap<Block, Vec<SiteId>>,
) -> Result<(), Box<dyn std::error::Error>> {
    if !is_supported(module) {
        return Err("it needs a 64-bit Linux target".into());
    }
    let blocks: Vec<Block> =
        functions(module).flat_map(blocks).filter(|block| sites.contains_key(block)).collect();
    let counted = (0..)
        .zip(&blocks)
        .flat_map(|(counter, block)| sites[block].iter().map(move |&site| (site, counter)));
    let file = CounterFile::create(&Config::from_env()?, &counted.collect::<Vec<_>>())?;
    let counters = link_runtime(module, &runtime(&file, blocks.len() as u64))
        .ok_or("its run-time code does not link")?;
    for (word, block) in (CounterFile::FIRST_COUNTER..).zip(blocks) {
        if let Some(builder) = block.instructions().next().and_then(Builder::at) {
            increment(&builder, counters, word);
        }
    }
    // Callers inherit their callees' promises, so every function gives them up.
    functions(module)
        .filter(|&function| self::blocks(function).next().is_some())
        .for_each(drop_promises);
    Ok(())
}

/// The run-time code for `file`. Every byte of the path is escaped, so it stays text.
fn runtime(file: &CounterFile, counters: u64) -> String {
    let path = [file.path.as_os_str().as_bytes(), b"\0"].concat();
    include_str!("profile.ll")
        .replace("COUNTER_WORDS", &(CounterFile::FIRST_COUNTER + counters).to_string())
        .replace("FILE_BYTES", &file.bytes.to_string())
        .replace("PATH_BYTES", &path.len().to_string())
        .replace(
            "ESCAPED_PATH",
            &path.iter().map(|byte| format!("\\{byte:02x}")).collect::<String>(),
        )
}

/// Whether the run-time code's declarations of libc are right for the module's target.
fn is_supported(module: Module) -> bool {
    // SAFETY: the module is alive, and owns its triple and its layout.
    unsafe {
        std::ffi::CStr::from_ptr(LLVMGetTarget(module.0)).to_string_lossy().contains("linux")
            && LLVMPointerSize(LLVMGetModuleDataLayout(module.0)) as usize == size_of::<u64>()
    }
}

/// Links `text` into the module, and gives the variable that points to the counters.
fn link_runtime(module: Module, text: &str) -> Option<Value> {
    // SAFETY: the buffer and the message are disposed of once, and linking consumes `runtime`.
    unsafe {
        let context = LLVMGetModuleContext(module.0);
        let buffer = LLVMCreateMemoryBufferWithMemoryRangeCopy(
            text.as_ptr().cast(),
            text.len(),
            c"simmer".as_ptr(),
        );
        // Compilers have the context discard names, and then it refuses to read text.
        let discards_names = LLVMContextShouldDiscardValueNames(context);
        LLVMContextSetDiscardValueNames(context, 0);
        let (mut runtime, mut message) = (null_mut(), null_mut());
        let failed = LLVMParseIRInContext2(context, buffer, &mut runtime, &mut message) != 0;
        LLVMContextSetDiscardValueNames(context, discards_names);
        LLVMDisposeMemoryBuffer(buffer);
        if failed {
            LLVMDisposeMessage(message);
            return None;
        }
        LLVMSetTarget(runtime, LLVMGetTarget(module.0));
        LLVMSetDataLayout(runtime, LLVMGetDataLayoutStr(module.0));
        (LLVMLinkModules2(module.0, runtime) == 0).then_some(())?;
        // The linker would have dropped the variable had it been internal from the start.
        let counters =
            Value::from_nullable(LLVMGetNamedGlobal(module.0, c"simmer.counters".as_ptr()))?;
        LLVMSetVisibility(counters.0, LLVMVisibility::LLVMDefaultVisibility);
        LLVMSetLinkage(counters.0, LLVMLinkage::LLVMInternalLinkage);
        Some(counters)
    }
}

/// Adds one to a word of the file.
fn increment(builder: &Builder, counters: Value, word: u64) {
    // SAFETY: `counters` is a variable of pointer type in the builder's module.
    unsafe {
        let (pointer, unnamed) = (LLVMTypeOf(counters.0), c"".as_ptr());
        let i64 = LLVMInt64TypeInContext(LLVMGetTypeContext(pointer));
        let start = LLVMBuildLoad2(builder.raw, pointer, counters.0, unnamed);
        let counter =
            LLVMBuildGEP2(builder.raw, i64, start, &mut LLVMConstInt(i64, word, 0), 1, unnamed);
        let (add, relaxed) = (
            LLVMAtomicRMWBinOp::LLVMAtomicRMWBinOpAdd,
            LLVMAtomicOrdering::LLVMAtomicOrderingMonotonic,
        );
        LLVMBuildAtomicRMW(builder.raw, add, counter, LLVMConstInt(i64, 1, 0), relaxed, 0);
    }
}

fn drop_promises(function: Value) {
    for name in BROKEN_PROMISES {
        // SAFETY: `function` is a function, and the name is passed with its length.
        unsafe {
            let kind = LLVMGetEnumAttributeKindForName(name.as_ptr().cast(), name.len());
            LLVMRemoveEnumAttributeAtIndex(function.0, LLVMAttributeFunctionIndex, kind);
        }
    }
}

fn functions(module: Module) -> impl Iterator<Item = Value> {
    // SAFETY: no function is erased during the walk.
    let first = Value::from_nullable(unsafe { LLVMGetFirstFunction(module.0) });
    std::iter::successors(first, |function| {
        Value::from_nullable(unsafe { LLVMGetNextFunction(function.0) })
    })
}

fn blocks(function: Value) -> impl Iterator<Item = Block> {
    let block = |raw: llvm_sys::prelude::LLVMBasicBlockRef| (!raw.is_null()).then_some(Block(raw));
    // SAFETY: no block is erased during the walk.
    let first = block(unsafe { LLVMGetFirstBasicBlock(function.0) });
    std::iter::successors(first, move |previous| {
        block(unsafe { LLVMGetNextBasicBlock(previous.0) })
    })
}
