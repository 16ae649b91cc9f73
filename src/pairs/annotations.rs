//! The lists of the attributes and metadata that are understood. Any other makes a pair unknown.

use super::flow::Flow;
use super::listing::{Function, Instruction, Modelled, Module, Note, Unmodelled};
use crate::ir::{Flags, Type};

/// Attributes of a function or a call that only guide the compiler.
const HINTS: [&str; 29] = [
    "alignstack",
    "alwaysinline",
    "cold",
    "disable_sanitizer_instrumentation",
    "fn_ret_thunk_extern",
    "hot",
    "inlinehint",
    "minsize",
    "nocf_check",
    "noduplicate",
    "noimplicitfloat",
    "noinline",
    "nomerge",
    "nonlazybind",
    "noprofile",
    "noredzone",
    "optdebug",
    "optforfuzzing",
    "optnone",
    "optsize",
    "safestack",
    "shadowcallstack",
    "skipprofile",
    "speculative_load_hardening",
    "ssp",
    "sspreq",
    "sspstrong",
    "uwtable",
    "vscale_range",
];
/// The same, in quotes.
const STRING_HINTS: [&str; 13] = [
    "alloc-family",
    "branch-target-enforcement",
    "disable-tail-calls",
    "frame-pointer",
    "min-legal-vector-width",
    "no-builtins",
    "no-trapping-math",
    "prefer-vector-width",
    "probe-stack",
    "stack-protector-buffer-size",
    "target-cpu",
    "target-features",
    "tune-cpu",
];
/// Promises about a function's effects. One with no call, load or loop keeps them all.
const EFFECTS: [&str; 8] = [
    "memory",
    "mustprogress",
    "nocallback",
    "nofree",
    "norecurse",
    "nosync",
    "nounwind",
    "willreturn",
];
/// Those of them under which a call must still be made, and may still not return.
const WEAK_EFFECTS: [&str; 6] =
    ["mustprogress", "nocallback", "nofree", "norecurse", "nosync", "nounwind"];
/// Promises that any function can break.
const PROMISES: [&str; 2] = ["nocreateundeforpoison", "speculatable"];
/// Attributes of a value that the encoding gives their meaning.
const MODELLED: [&str; 4] = ["nofpclass", "nonnull", "noundef", "range"];
/// How a value is passed.
const PASSING: [&str; 5] = ["immarg", "inreg", "noext", "signext", "zeroext"];
/// Promises about a pointer.
const POINTER_PROMISES: [&str; 7] = [
    "align",
    "captures",
    "dereferenceable",
    "dereferenceable_or_null",
    "noalias",
    "nocapture",
    "readonly",
];
const METADATA_HINTS: [&str; 6] =
    ["annotation", "llvm.loop", "nosanitize", "prof", "srcloc", "unpredictable"];
/// Targets whose arithmetic makes NaNs that others do not.
const OTHER_NANS: [&str; 3] = ["mips", "sparc", "wasm"];

/// Operands are followed recursively.
const MAX_INSTRUCTIONS: usize = 20_000;

fn is_in(note: &Note, lists: &[&[&str]]) -> bool {
    lists.iter().any(|list| list.contains(&note.name.as_str()))
}

fn is_hint(note: &Note) -> bool {
    let quoted = note.name.strip_prefix('"').and_then(|name| name.strip_suffix('"'));
    let is_off = |name: &str| {
        let value = note.text.rsplit('=').next().unwrap_or_default();
        name.contains("-fp-math") && ["\"false\"", "\"ieee\"", "\"ieee,ieee\""].contains(&value)
    };
    is_in(note, &[&HINTS])
        || quoted.is_some_and(|name| STRING_HINTS.contains(&name) || is_off(name))
}

fn refuse<'a>(mut unknown: impl Iterator<Item = &'a Note>, kind: &str) -> Modelled<()> {
    unknown
        .next()
        .map_or(Ok(()), |note| Err(Unmodelled::of(format_args!("the {kind} `{}`", note.text))))
}

/// Whether an instruction computes with floats, rather than only moving their bits.
fn is_float_math(inst: &Instruction) -> bool {
    const MOVES: [&str; 11] = [
        "bitcast",
        "extractelement",
        "extractvalue",
        "fneg",
        "freeze",
        "insertelement",
        "insertvalue",
        "phi",
        "ret",
        "select",
        "shufflevector",
    ];
    let mut types = inst.operands.iter().map(|operand| &operand.ty).chain([&inst.ty]);
    types.any(|ty| ty.holds(|ty| matches!(ty, Type::Float(_))))
        && !MOVES.contains(&&*inst.opcode)
        && !matches!(inst.intrinsic(), Some("fabs" | "copysign" | "is.fpclass"))
}

/// Refuses a function whose own attributes are not understood.
pub fn check_function(module: &Module, f: &Function) -> Modelled<()> {
    let own = &f.attributes;
    if f.instructions.len() > MAX_INSTRUCTIONS {
        return Err(Unmodelled::of(format_args!(
            "{}, with over {MAX_INSTRUCTIONS} instructions,",
            f.symbol
        )));
    }
    let types = f.parameters.iter().map(|parameter| &parameter.ty).chain([&f.result]);
    let of_limbs = types
        .zip(own.parameters.iter().chain([&own.result]))
        .filter(|(ty, _)| ty.limbs().is_some());
    refuse(
        of_limbs.flat_map(|(_, notes)| notes).filter(|note| is_in(note, &[&["range", "returned"]])),
        "attribute",
    )?;
    let is_float_mode =
        |note: &&Note| note.name.starts_with("\"denormal-fp-math") || note.name == "strictfp";
    let unknown = own
        .function
        .iter()
        .filter(|note| !is_hint(note) && !is_in(note, &[&EFFECTS, &PROMISES, &["noreturn"]]));
    let of_values = own.parameters.iter().flatten().chain(&own.result);
    let of_values = of_values.filter(|note| {
        !is_in(note, &[&MODELLED, &PASSING, &POINTER_PROMISES, &["nofree", "returned"]])
    });
    refuse(unknown.clone().filter(|note| !is_float_mode(note)).chain(of_values), "attribute")
        .and(if f.has_prologue { Err(Unmodelled::of("a prologue")) } else { Ok(()) })
        .map_err(|Unmodelled(what)| Unmodelled(format!("{what}, on {}", f.symbol)))?;
    let Some(math) = f.instructions.iter().find(|inst| is_float_math(inst)) else { return Ok(()) };
    if OTHER_NANS.iter().any(|target| module.triple.starts_with(target)) {
        return Err(f.locate(
            math,
            Unmodelled::of(format_args!("arithmetic on floats for `{}`", module.triple)),
        ));
    }
    refuse(unknown, "function's attribute").map_err(|why| f.locate(math, why))
}

pub fn check_metadata(inst: &Instruction) -> Modelled<()> {
    let modelled: &[&str] = match inst.opcode.as_str() {
        "load" => &MODELLED,
        "call" => &["range"],
        _ => &[],
    };
    refuse(
        inst.metadata.iter().filter(|note| !is_in(note, &[modelled, &METADATA_HINTS])),
        "metadata",
    )
}

/// Refuses a call of an intrinsic that says more than the intrinsic's declaration does.
pub fn check_intrinsic(inst: &Instruction) -> Modelled<()> {
    let Some(call) = &inst.call else { return Ok(()) };
    let own = &call.own;
    let unknown = own
        .function
        .iter()
        .filter(|note| !is_hint(note) && !is_in(note, &[&EFFECTS, &["noreturn"]]));
    let of_values = own
        .parameters
        .iter()
        .flatten()
        .chain(&own.result)
        .filter(|note| !is_in(note, &[&MODELLED, &PASSING]));
    refuse(
        unknown.filter(|note| !call.declared.function.contains(note)).chain(of_values),
        "attribute",
    )
}

/// What makes two calls of a function that is not looked into the same, beside their arguments; and
/// whether nothing but that is known of them.
pub fn identify_call(inst: &Instruction) -> Modelled<(String, bool)> {
    let Some(call) = &inst.call else { return Err(Unmodelled::of("this instruction")) };
    let (own, declared) = (&call.own, &call.declared);
    let of_control = own.function.iter().chain(&declared.function);
    refuse(
        of_control.filter(|note| is_in(note, &[&["convergent", "returns_twice", "strictfp"]])),
        "attribute",
    )?;
    let is_beyond = |note: &&Note| !is_hint(note) && !is_in(note, &[&MODELLED, &["noreturn"]]);
    // What the callee declares holds of both sides' calls, so only the call's own additions count.
    let mut key = format!("{} {}", inst.ty.text, call.callee);
    let types = inst.operands.iter().map(|operand| operand.ty.text.as_str());
    let places = [(&own.function, &declared.function), (&own.result, &declared.result)].into_iter();
    let mut is_exact = true;
    for ((own, declared), ty) in places
        .chain(own.parameters.iter().zip(&declared.parameters))
        .zip(["", ""].into_iter().chain(types))
    {
        let added: Vec<_> = own
            .iter()
            .filter(is_beyond)
            .filter(|note| !declared.contains(note))
            .map(|note| &*note.text)
            .collect();
        is_exact &= added.is_empty()
            && declared
                .iter()
                .filter(is_beyond)
                .all(|note| is_in(note, &[&WEAK_EFFECTS, &PASSING]));
        key += &format!(", {ty} {}", added.join(" "));
    }
    Ok((key, is_exact))
}

/// Whether a loop that does nothing else may be taken to end.
pub fn must_progress(f: &Function, flow: &Flow, header: usize) -> bool {
    let says_so = |end: &Instruction| {
        end.metadata.iter().any(|note| note.numbers.iter().any(|x| x == "llvm.loop.mustprogress"))
    };
    f.attributes.function.iter().any(|note| is_in(note, &[&["mustprogress", "willreturn"]]))
        || flow.latches(f, header).any(says_so)
}

/// Refuses a target that promises what the source does not. Gives a promise of the source's that is
/// not modelled, if there is one: it may exclude a counterexample.
pub fn compare(
    source: &Function,
    target: &Function,
    has_loops: bool,
) -> Modelled<Option<Unmodelled>> {
    let (old, new) = (&source.attributes, &target.attributes);
    let has_effects = |f: &Function| {
        has_loops || f.instructions.iter().any(|inst| inst.is_event() || inst.opcode == "load")
    };
    let is_promise = |note: &Note, f: &Function| {
        is_in(note, &[&PROMISES, &POINTER_PROMISES]) || is_in(note, &[&EFFECTS]) && has_effects(f)
    };
    let places = [(&old.function, &new.function), (&old.result, &new.result)].into_iter();
    let mut ignored = None;
    for (old, new) in places.chain(old.parameters.iter().zip(&new.parameters)) {
        let added = new.iter().filter(|note| {
            !old.contains(note) && (is_promise(note, target) || is_in(note, &[&PASSING]))
        });
        let dropped = old.iter().filter(|note| !new.contains(note) && is_in(note, &[&PASSING]));
        refuse(added.chain(dropped), "attribute").map_err(|Unmodelled(what)| {
            Unmodelled(format!("{what} where only one function has it"))
        })?;
        ignored =
            ignored
                .or(refuse(old.iter().filter(|note| is_promise(note, source)), "attribute").err());
    }
    if old.convention != new.convention {
        return Err(Unmodelled::of("a change of calling convention"));
    }
    // Even where it changes no result, such a flag lets later passes do so.
    let permissions = |inst: &Instruction| inst.flags().unwrap_or_default() & Flags::PERMISSIONS;
    let given: Flags = source.instructions.iter().map(permissions).collect();
    match target.instructions.iter().find(|inst| !given.contains(permissions(inst))) {
        Some(inst) => Err(target
            .locate(inst, Unmodelled::of(format_args!("adding `{}`", permissions(inst) - given)))),
        None => Ok(ignored),
    }
}
