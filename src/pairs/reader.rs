//! Telling LLVM IR from specs, running LLVM's parser on it, and finding the pairs in a module.

use std::io::{self, Cursor, Read, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::Arc;

use serde::Deserialize;

use super::listing::{Function, Module};
use crate::source::{Diagnostic, Lines, Source};
use crate::toolchain;

/// How bitcode starts, bare and in its wrapper.
const BITCODE_MARKS: [&[u8]; 2] = [b"BC\xc0\xde", b"\xde\xc0\x17\x0b"];
/// The words with which only a text of LLVM IR can start.
const FIRST_WORDS: [&str; 6] =
    ["define", "declare", "target", "source_filename", "attributes", "module"];
/// A text whose comments run on for longer than this is taken for specs, which are streamed.
const MAX_PREAMBLE_BYTES: usize = 1 << 20;
/// The largest module that is read.
const MAX_BYTES: usize = 256 << 20;

/// What a file holds.
pub enum Contents {
    Specs(Box<dyn Iterator<Item = io::Result<String>> + Send>),
    /// A module, and its text unless it is bitcode.
    Ir(Result<(Module, String), Diagnostic>),
}

/// Opens a file, or standard input for `-`. One that is named `.ll` or `.bc`, or looks so, is IR.
pub fn open(path: &Path) -> io::Result<Contents> {
    let name = path.display().to_string();
    let mut bytes: Box<dyn Read + Send> =
        if name == "-" { Box::new(io::stdin()) } else { Box::new(std::fs::File::open(path)?) };
    let too_long =
        || io::Error::other(format!("the limit for a module is {} MiB", MAX_BYTES >> 20));
    let mut start = Vec::new();
    bytes.by_ref().take(4).read_to_end(&mut start)?;
    if BITCODE_MARKS.contains(&&start[..]) {
        if bytes.take(MAX_BYTES as u64).read_to_end(&mut start)? == MAX_BYTES {
            return Err(too_long());
        }
        return Ok(Contents::Ir(list(&name, &start, "").map(|module| (module, String::new()))));
    }
    let mut lines = Lines::new(Cursor::new(start).chain(bytes))?;
    let mut is_ir = path
        .extension()
        .is_some_and(|own| ["ll", "bc"].iter().any(|ir| own.eq_ignore_ascii_case(ir)));
    let (mut preamble, mut length) = (Vec::new(), 0);
    while !is_ir && length < MAX_PREAMBLE_BYTES {
        let Some(line) = lines.next().transpose()? else { break };
        let code = line.split(';').next().unwrap_or_default().trim();
        let is_blank = code.is_empty();
        (is_ir, length) = (starts_ir(code), length + line.len() + 1);
        preamble.push(Ok(line));
        if !is_blank {
            break;
        }
    }
    let lines = preamble.into_iter().chain(lines);
    if !is_ir {
        return Ok(Contents::Specs(Box::new(lines)));
    }
    let mut text = String::new();
    for line in lines {
        text.extend([&line?, "\n"]);
        if text.len() > MAX_BYTES {
            return Err(too_long());
        }
    }
    Ok(Contents::Ir(parse(&name, &text).map(|module| (module, text))))
}

fn starts_ir(code: &str) -> bool {
    let first_word = |text: &str| {
        text.split(|c: char| !c.is_alphanumeric() && c != '_').next().map(String::from)
    };
    let defined = code.split_once('=').and_then(|(_, rest)| first_word(rest.trim_start()));
    code.starts_with(['@', '$', '!'])
        || first_word(code).is_some_and(|word| FIRST_WORDS.contains(&&*word))
        || defined.is_some_and(|word| word == "type")
}

/// Reads a text of LLVM IR, which messages call `name`.
pub fn parse(name: &str, text: &str) -> Result<Module, Diagnostic> {
    list(name, text.as_bytes(), text)
}

/// Why LLVM refused a module. The line is 0 unless its parser did.
#[derive(Deserialize)]
struct Refusal {
    line: usize,
    column: usize,
    message: String,
}

fn list(name: &str, bytes: &[u8], text: &str) -> Result<Module, Diagnostic> {
    let fail = |why: String| Diagnostic::of_file(name, why);
    let program = toolchain::sibling("simmer-read").map_err(|why| fail(why.to_string()))?;
    let run = || {
        let mut command = Command::new(&program);
        let mut child =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
        // It prints nothing before it has read all. If it dies meanwhile, its status tells.
        let _ = child.stdin.take().map(|mut input| input.write_all(bytes));
        child.wait_with_output()
    };
    let output = run().map_err(|why| fail(format!("cannot run {}: {why}", program.display())))?;
    if !output.status.success() {
        let said = String::from_utf8_lossy(&output.stderr);
        let cause =
            if said.trim().is_empty() { output.status.to_string() } else { said.trim().into() };
        return Err(fail(format!("LLVM cannot read this: {cause}")));
    }
    match serde_json::from_slice(&output.stdout) {
        Ok(Ok(module)) => Ok(module),
        Ok(Err(Refusal { line: 0, message, .. })) => {
            Err(fail(format!("this is not valid LLVM IR: {message}")))
        }
        Ok(Err(Refusal { line, column, message })) => {
            let source = Source::new(name, text);
            // LLVM counts bytes.
            let own = source.text.lines().nth(line - 1).unwrap_or_default();
            let column = 1 + own.char_indices().take_while(|&(at, _)| at + 1 < column).count();
            Err(source.error(line, column, message))
        }
        Err(why) => {
            Err(fail(format!("{} is from another release of Simmer: {why}", program.display())))
        }
    }
}

/// Which functions of a module a command takes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wanted {
    /// Each `@srcX`, with its `@tgtX`.
    Pairs,
    /// Each function that is no `@tgtX`, with its target if it has one.
    Sources,
}

/// A function of a module, and the one that is to replace it.
#[derive(Clone)]
pub struct Subject {
    pub module: Arc<Module>,
    source: usize,
    target: Option<usize>,
    /// Where the source is defined; 0 in bitcode.
    pub line: usize,
}

impl Subject {
    pub fn source(&self) -> &Function {
        &self.module.functions[self.source]
    }

    pub fn target(&self) -> Option<&Function> {
        self.target.map(|target| &self.module.functions[target])
    }

    /// The target, if it can stand in for the source at all.
    pub fn checked_target(&self) -> Result<Option<&Function>, String> {
        let Some(target) = self.target() else { return Ok(None) };
        let signature = |f: &Function| {
            let parameters = f.parameters.iter().map(|parameter| &*parameter.ty.text);
            let parameters: Vec<_> = parameters.chain(f.is_variadic.then_some("...")).collect();
            format!("{} ({})", f.result.text, parameters.join(", "))
        };
        let (source, [old, new]) = (self.source(), [self.source(), target].map(signature));
        let differ =
            || format!("{} has the type `{old}`, but {} has `{new}`", source.symbol, target.symbol);
        if old == new { Ok(Some(target)) } else { Err(differ()) }
    }
}

/// The items of a module, in the order of the file. There is at least one.
pub fn subjects(
    file: &str,
    module: Module,
    text: &str,
    wanted: Wanted,
) -> Vec<Result<Subject, Diagnostic>> {
    let module = Arc::new(module);
    let defined = || module.functions.iter().enumerate().filter(|(_, f)| f.is_defined());
    let places: rustc_hash::FxHashMap<&str, usize> =
        defined().map(|(at, f)| (&*f.name, at)).collect();
    let heads = (1..).zip(text.lines()).filter(|(_, line)| line.trim_start().starts_with("define"));
    let symbol = |line: &'_ str| Some(line[line.find('@')?..].split('(').next()?.trim().to_owned());
    let lines: rustc_hash::FxHashMap<String, usize> =
        heads.filter_map(|(at, line)| Some((symbol(line)?, at))).collect();
    let is_called = |f: &Function| {
        let all = module.functions.iter().flat_map(|caller| &caller.instructions);
        all.filter_map(|inst| inst.call.as_ref()).any(|call| call.callee == f.symbol)
    };
    let item = |(source, f): (usize, &Function)| {
        let line = lines.get(&f.symbol).copied().unwrap_or(0);
        let other = |own: &str, other: &str| Some(format!("{other}{}", f.name.strip_prefix(own)?));
        let (target, twin) = (other("src", "tgt"), other("tgt", "src"));
        let subject = |target| Some(Ok(Subject { module: module.clone(), source, target, line }));
        let lacking = target.iter().chain(&twin).find(|name| !places.contains_key(name.as_str()));
        match (wanted, lacking) {
            (Wanted::Sources, _) if twin.is_some() => None,
            (Wanted::Sources, _) => subject(target.and_then(|name| places.get(&*name).copied())),
            (Wanted::Pairs, Some(_)) if is_called(f) => None,
            (Wanted::Pairs, Some(name)) => Some(Err(Diagnostic::at_line(
                file,
                line,
                format!("{} has no @{name} with a body", f.symbol),
            ))),
            (Wanted::Pairs, None) => subject(Some(places[&*target?])),
        }
    };
    let mut items: Vec<_> = defined().filter_map(item).collect();
    if items.is_empty() {
        let lack = match wanted {
            Wanted::Pairs => "there is no pair of functions @src and @tgt in this file",
            Wanted::Sources => "there is no function in this file but those named @tgt",
        };
        let lack = if places.is_empty() { "there is no function in this file" } else { lack };
        items.push(Err(Diagnostic::of_file(file, lack)));
    }
    items
}
