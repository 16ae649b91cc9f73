//! Functions as text again, from the text that LLVM gave for each instruction.

use super::listing::{Function, Module, Note};
use crate::emit::syntax::{definition, list};

fn spaced(notes: &[Note]) -> String {
    notes.iter().map(|note| format!(" {}", note.text)).collect()
}

/// The result's type, after the calling convention and the result's attributes.
fn result(f: &Function) -> String {
    let convention = match f.attributes.convention {
        0 => String::new(),
        number => format!(" cc {number}"),
    };
    format!("{convention}{} {}", spaced(&f.attributes.result), f.result.text).trim_start().into()
}

fn parameters(f: &Function) -> Vec<String> {
    let name = |text: &str| if f.is_defined() { format!(" {text}") } else { String::new() };
    let each = f.parameters.iter().zip(&f.attributes.parameters);
    let each =
        each.map(|(own, notes)| format!("{}{}{}", own.ty.text, spaced(notes), name(&own.text)));
    each.chain(f.is_variadic.then(|| "...".into())).collect()
}

/// A function with the signature of `f`, and this name and body.
pub fn with_body(f: &Function, name: &str, body: &str) -> String {
    definition(result(f), name, &parameters(f), &spaced(&f.attributes.function), body)
}

/// The blocks of `f`, with the lines that `lines` gives for each instruction's number.
pub fn body(f: &Function, mut lines: impl FnMut(usize) -> Vec<String>) -> String {
    let mut text = String::new();
    for (block, label) in f.labels.iter().enumerate() {
        if f.labels.len() > 1 {
            text += &format!("{}:\n", &label[1..]);
        }
        text.extend(
            f.block(block).flat_map(|(value, _)| lines(value)).map(|line| format!("  {line}\n")),
        );
    }
    text
}

/// A function under another name.
pub fn function(f: &Function, name: &str) -> String {
    with_body(
        f,
        name,
        &body(f, |value| Vec::from_iter(f.instruction_of(value).map(|inst| inst.text.clone()))),
    )
}

/// The lines that must come before all else in a module.
pub fn target_lines(module: &Module) -> String {
    let lines = [("datalayout", &module.layout), ("triple", &module.triple)].into_iter();
    lines
        .filter(|line| !line.1.is_empty())
        .map(|(name, text)| format!("target {name} = \"{text}\"\n"))
        .collect()
}

/// Declarations of what some functions call, each a line.
pub fn declarations(module: &Module, callers: &[&Function]) -> Vec<String> {
    let calls =
        || callers.iter().flat_map(|f| &f.instructions).filter_map(|inst| inst.call.as_ref());
    let declare = |f: &Function| {
        let declared = Function { labels: Vec::new(), ..f.clone() };
        match f.name.starts_with("llvm.") {
            // LLVM knows the attributes of its intrinsics.
            true => format!(
                "declare {} {}({})\n",
                f.result.text,
                f.symbol,
                list(f.parameters.iter().map(|own| &own.ty.text))
            ),
            false => {
                let (parameters, attributes) =
                    (list(parameters(&declared)), spaced(&f.attributes.function));
                format!("declare {} {}({parameters}){attributes}\n", result(f), f.symbol)
            }
        }
    };
    module
        .functions
        .iter()
        .filter(|f| calls().any(|call| call.callee == f.symbol))
        .map(declare)
        .collect()
}

/// The definitions of the named types, each a line.
pub fn type_lines(module: &Module) -> impl Iterator<Item = String> {
    module.types.iter().map(|line| format!("{line}\n"))
}

/// `text` with another spelling for each local name for which `new` has one.
pub fn rename(text: &str, new: impl Fn(&str) -> Option<String>) -> String {
    let (mut renamed, mut rest) = (String::new(), text);
    while let Some(start) = rest.find(['%', '"']) {
        renamed += &rest[..start];
        let token = &rest[start..];
        let quoted =
            |from: usize| token[from..].find('"').map_or(token.len(), |end| from + end + 1);
        let length = match token.as_bytes() {
            [b'"', ..] => quoted(1),
            [b'%', b'"', ..] => quoted(2),
            _ => {
                1 + token[1..]
                    .find(|c: char| !c.is_ascii_alphanumeric() && !"-$._".contains(c))
                    .unwrap_or(token.len() - 1)
            }
        };
        renamed += new(&token[..length]).as_deref().unwrap_or(&token[..length]);
        rest = &token[length..];
    }
    renamed + rest
}
