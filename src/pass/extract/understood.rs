//! All that Simmer understands of LLVM's attributes, metadata, bundles, users and blocks.
//!
//! Whatever is not listed here makes a value opaque, or a place untouchable. The intrinsics that
//! specs look into are those of the table of operations.

use crate::pass::llvm::{Annotation, Block, LlvmOpcode::*, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Meaning {
    /// No integer depends on it, and it holds of any operand that is equal or better defined.
    Inert,
    /// Breaking it gives poison, or undefined behaviour. A spec leaves it out, which is safe under
    /// the root, and a value that is reused loses what could make it poison.
    Promise,
    /// It ties the code to something that no spec describes.
    Barrier,
}

fn attribute(name: &[u8]) -> Option<Meaning> {
    Some(match str::from_utf8(name).ok()? {
        "align" | "dereferenceable" | "dereferenceable_or_null" | "nofpclass" | "nonnull" | "noundef" | "range" => Meaning::Promise,
        // Code that is to stay as it was written, or whose instrumentation depends on its form.
        "naked" | "optdebug" | "optforfuzzing" | "optnone" | "sanitize_memory"
        // A second return or a resumption finds only the values that were kept alive for it.
        | "presplitcoroutine" | "returns_twice"
        // The operand is part of the instruction.
        | "immarg" | "preallocated" => Meaning::Barrier,
        // Calling conventions.
        "alignstack" | "byref" | "byval" | "elementtype" | "inalloca" | "inreg" | "nest" | "noext" | "signext"
        | "sret" | "swiftasync" | "swifterror" | "swiftself" | "zeroext"
        // Memory and effects.
        | "allocalign" | "allockind" | "allocptr" | "allocsize" | "captures" | "convergent" | "dead_on_return"
        | "dead_on_unwind" | "initializes" | "memory" | "mustprogress" | "noalias" | "nocallback" | "nocapture"
        | "nocreateundeforpoison" | "nodivergencesource" | "nofree" | "norecurse" | "noreturn" | "nosync"
        | "nounwind" | "null_pointer_is_valid" | "readnone" | "readonly" | "returned" | "speculatable"
        | "strictfp" | "vscale_range" | "willreturn" | "writable" | "writeonly"
        // Advice to other passes.
        | "alwaysinline" | "builtin" | "cold" | "coro_elide_safe" | "coro_only_destroy_when_complete" | "hot"
        | "inlinehint" | "minsize" | "nobuiltin" | "noduplicate" | "noinline" | "nomerge" | "optsize"
        // Code generation and instrumentation.
        | "disable_sanitizer_instrumentation" | "fn_ret_thunk_extern" | "hybrid_patchable" | "jumptable"
        | "nocf_check" | "noimplicitfloat" | "nonlazybind" | "noprofile" | "noredzone" | "nosanitize_bounds"
        | "nosanitize_coverage" | "safestack" | "sanitize_address" | "sanitize_alloc_token" | "sanitize_hwaddress"
        | "sanitize_memtag" | "sanitize_numerical_stability" | "sanitize_realtime" | "sanitize_realtime_blocking"
        | "sanitize_thread" | "sanitize_type" | "shadowcallstack" | "skipprofile" | "speculative_load_hardening"
        | "ssp" | "sspreq" | "sspstrong" | "uwtable" => Meaning::Inert,
        _ => return None,
    })
}

fn metadata(name: &[u8]) -> Option<Meaning> {
    Some(match str::from_utf8(name).ok()? {
        "align" | "dereferenceable" | "dereferenceable_or_null" | "nonnull" | "noundef" | "range" => Meaning::Promise,
        // A tool finds the instruction in the object, or patches it when the program is loaded.
        "llvm.preserve.access.index" | "make.implicit" | "pcsections" => Meaning::Barrier,
        // Memory.
        "alias.scope" | "captures" | "invariant.group" | "invariant.load" | "llvm.access.group"
        | "llvm.mem.parallel_loop_access" | "mmra" | "noalias" | "noalias.addrspace" | "nofree" | "nontemporal"
        | "tbaa" | "tbaa.struct"
        // Debugging, profiles and advice.
        | "DIAssignID" | "alloc_token" | "annotation" | "callee_type" | "callees" | "callsite" | "coro.outside.frame"
        | "dbg" | "fpmath" | "heapallocsite" | "irr_loop" | "llvm.loop" | "memprof" | "nosanitize" | "prof" | "srcloc"
        | "unpredictable"
        // Of globals.
        | "absolute_symbol" | "associated" | "callback" | "exclude" | "func_sanitize" | "implicit.ref" | "kcfi_type"
        | "section_prefix" | "type" | "vcall_visibility" => Meaning::Inert,
        _ => return None,
    })
}

fn bundle(tag: &[u8]) -> Option<Meaning> {
    Some(match str::from_utf8(tag).ok()? {
        "funclet" => Meaning::Inert,
        "align"
        | "cfguardtarget"
        | "clang.arc.attachedcall"
        | "convergencectrl"
        | "deactivation-symbol"
        | "deopt"
        | "gc-live"
        | "gc-transition"
        | "kcfi"
        | "preallocated"
        | "ptrauth" => Meaning::Barrier,
        _ => return None,
    })
}

/// Those that front ends put on ordinary calls.
fn string_attribute(name: &[u8]) -> Option<Meaning> {
    let is_listed =
        matches!(name, b"inline-remark" | b"trap-func-name") || name.starts_with(b"no-builtin");
    is_listed.then_some(Meaning::Inert)
}

fn is_harmless(kind: Annotation, name: &[u8]) -> bool {
    let meaning = match kind {
        Annotation::Attribute => attribute(name),
        Annotation::StringAttribute => string_attribute(name),
        Annotation::Metadata => metadata(name),
        Annotation::Bundle => bundle(name),
    };
    meaning.is_some_and(|meaning| meaning != Meaning::Barrier)
}

/// Whether an instruction means no more than its opcode, flags and promises say.
pub fn is_plain(inst: Value) -> bool {
    inst.all_annotations(is_harmless) && !inst.is_musttail()
}

/// The attribute, if any, for which a function must stay as it is. Those in quotes are the back end's.
pub fn barring_attribute(function: Value) -> Option<String> {
    let mut barring = None;
    function.all_annotations(|kind, name| {
        if kind == Annotation::Attribute && !is_harmless(kind, name) {
            barring = Some(String::from_utf8_lossy(name).into_owned());
        }
        true
    });
    barring
}

/// Whether an integer operand of `user` may become an equal constant.
pub fn takes_constants(user: Value) -> bool {
    let is_listed = match (user.opcode(), user.intrinsic()) {
        (_, Some(name)) => {
            matches!(name, "memcpy" | "memmove" | "memset") || name.ends_with(".with.overflow")
        }
        (Some(LLVMCall | LLVMInvoke), _) => {
            !user.operand(user.operand_count() - 1).is_inline_assembly()
        }
        (opcode, _) => matches!(
            opcode,
            Some(
                LLVMRet
                    | LLVMBr
                    | LLVMSwitch
                    | LLVMStore
                    | LLVMGetElementPtr
                    | LLVMSelect
                    | LLVMAtomicRMW
                    | LLVMAtomicCmpXchg
                    | LLVMSIToFP
                    | LLVMUIToFP
                    | LLVMBitCast
                    | LLVMIntToPtr
                    | LLVMInsertValue
                    | LLVMInsertElement
                    | LLVMExtractElement
            )
        ),
    };
    is_listed && is_plain(user)
}

/// Whether code that follows a block's phis comes before all their users. A funclet's pad can use them.
pub fn has_room_after_phis(block: Block) -> bool {
    let first = block.instructions().find(|inst| !inst.is(LLVMPHI)).and_then(Value::opcode);
    !matches!(first, Some(LLVMCatchSwitch | LLVMCatchPad | LLVMCleanupPad))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The first quoted word of each statement of one of LLVM's headers that has a `sign`.
    fn names(header: &str, end: char, signs: &[&str]) -> Vec<String> {
        let path = format!("{}/llvm/IR/{header}", env!("SIMMER_LLVM_HEADERS"));
        let text = std::fs::read_to_string(path).unwrap();
        let name = |statement: &str| {
            let start = signs.iter().find_map(|sign| statement.find(sign))?;
            Some(statement[start..].split('"').nth(1)?.to_owned())
        };
        text.split(end).filter_map(name).collect()
    }

    #[test]
    fn all_that_llvm_defines_is_classified() {
        let kinds = ["EnumAttr<\"", "IntAttr<\"", "TypeAttr<\"", "RangeAttr<\"", "ListAttr<\""];
        type Classify = fn(&[u8]) -> Option<Meaning>;
        let lists: [(_, Classify, _); 3] = [
            (names("Attributes.td", ';', &kinds), attribute, 90),
            (names("FixedMetadataKinds.def", ')', &["LLVM_FIXED_MD_KIND(MD_"]), metadata, 40),
            (names("LLVMContext.h", '\n', &["    OB_"]), bundle, 8),
        ];
        for (names, classify, least) in lists {
            assert!(names.len() >= least, "{names:?}");
            let unknown =
                Vec::from_iter(names.iter().filter(|name| classify(name.as_bytes()).is_none()));
            assert!(unknown.is_empty(), "read these in the LangRef: {unknown:?}");
        }
    }
}
