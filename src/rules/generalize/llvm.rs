//! Reads a replacement that is written as LLVM IR: a function `@src` and a function `@tgt`.
//!
//! Only straight-line integer code is read, which is all that a rule can hold. This needs no LLVM.

use rustc_hash::FxHashMap;

use super::Failure;
use crate::ir::{
    Bits, Dag, Facts, Node, NodeId, Opcode, PathCondition, Replacement, Rhs, Shape, Spec, Width,
};
use crate::rules::syntax::{Flags, Inst, Predicate};
use crate::source::{Diagnostic, Source};

/// A pair of functions, with the line of the first.
pub struct Pair {
    pub line: usize,
    pub finding: Result<Replacement, Failure>,
}

/// A line that is not blank: its number, its text, and its words.
struct Line<'a> {
    number: usize,
    text: &'a str,
    words: Vec<&'a str>,
}

enum Fault {
    Malformed(String),
    Beyond(&'static str),
}

impl<T: Into<String>> From<T> for Fault {
    fn from(message: T) -> Fault {
        Fault::Malformed(message.into())
    }
}

/// Whether a text is LLVM IR rather than specs.
pub fn is_llvm(source: &Source) -> bool {
    source.text.lines().any(|line| line.trim_start().starts_with("define "))
}

/// Splits at blanks and punctuation outside quotes, up to a comment or an attachment.
fn words(text: &str) -> Vec<&str> {
    let mut is_quoted = false;
    let mut outside = |c: char, separators: &str| {
        is_quoted ^= c == '"';
        !is_quoted && separators.contains(c)
    };
    let code = text.split(|c| outside(c, ";!#")).next().unwrap_or_default();
    code.split(|c| outside(c, " \t,(){}=")).filter(|word| !word.is_empty()).collect()
}

/// Each `@src` with its `@tgt`. Both may have the same suffix, so that a file can hold many.
pub fn read_pairs(source: &Source) -> Vec<Result<Pair, Diagnostic>> {
    let mut functions: Vec<(&str, Vec<Line>)> = Vec::new();
    let mut is_inside = false;
    for (number, text) in (1..).zip(source.text.lines()) {
        let line = Line { number, text, words: words(text) };
        match (line.words.first(), functions.last_mut()) {
            (Some(&"define"), _) => {
                let name = line.words.iter().find_map(|word| word.strip_prefix('@'));
                functions.push((name.unwrap_or_default(), vec![line]));
                is_inside = true;
            }
            (Some(_), Some((_, lines))) if is_inside => lines.push(line),
            _ => is_inside &= !text.trim_start().starts_with('}'),
        }
    }
    let error = |line: &Line, message: String| {
        let column = line.text.len() - line.text.trim_start().len() + 1;
        Diagnostic::in_line(&source.name, line.number, column, line.text, message)
    };
    let pair = |(name, src): &(&str, Vec<Line>)| {
        let wanted = format!("tgt{}", name.strip_prefix("src")?);
        let Some((_, tgt)) = functions.iter().find(|function| function.0 == wanted) else {
            return Some(Err(error(&src[0], format!("`@{name}` has no `@{wanted}`"))));
        };
        let finding = match read(src, tgt) {
            Ok(finding) => Ok(finding),
            Err((_, Fault::Beyond(need))) => Err(Failure::Inexpressible(need.to_owned())),
            Err((line, Fault::Malformed(message))) => return Some(Err(error(line, message))),
        };
        Some(Ok(Pair { line: src[0].number, finding }))
    };
    let mut pairs: Vec<_> = functions.iter().filter_map(pair).collect();
    if pairs.is_empty() {
        pairs.push(Err(Diagnostic::of_file(
            &source.name,
            "there is no function `@src` in this file",
        )));
    }
    pairs
}

fn read<'a>(
    src: &'a [Line<'a>],
    tgt: &'a [Line<'a>],
) -> Result<Replacement, (&'a Line<'a>, Fault)> {
    if let Some(line) = src.iter().chain(tgt).find(|line| line.words.get(1) == Some(&"phi")) {
        return Err((line, Fault::Beyond("a phi")));
    }
    let mut reader = Reader::default();
    let root = reader.function(src)?;
    let mut spec = Spec::new(reader.dag.clone(), root);
    spec.conditions = std::mem::take(&mut reader.conditions);
    reader.left = spec.dag.len();
    let result = reader.function(tgt)?;
    if reader.dag[result].width != spec.width() {
        return Err((&tgt[0], "the two functions must return the same type".into()));
    }
    Ok(Replacement { rhs: Rhs { nodes: reader.dag.nodes()[reader.left..].to_vec(), result }, spec })
}

#[derive(Default)]
struct Reader<'a> {
    dag: Dag,
    /// The number of nodes of `@src`, once that has been read.
    left: usize,
    parameters: Vec<NodeId>,
    conditions: Vec<PathCondition>,
    scope: FxHashMap<&'a str, NodeId>,
    /// The overflow intrinsics, each with its operands.
    pairs: FxHashMap<&'a str, (Opcode, Vec<NodeId>)>,
}

fn width_of(word: &str) -> Option<Width> {
    Width::new(word.strip_prefix('i')?.parse().ok()?)
}

fn number(word: &str, width: Width) -> Option<Bits> {
    let digits = match word {
        "true" => "1",
        "false" => "0",
        _ => word.strip_prefix('-').unwrap_or(word),
    };
    let magnitude = Bits::from_str_radix(digits, 10).ok().filter(|&bits| bits <= width.mask())?;
    Some(if word.starts_with('-') { magnitude.wrapping_neg() & width.mask() } else { magnitude })
}

impl<'a> Reader<'a> {
    /// Reads a function, and gives the value that it returns.
    fn function(&mut self, lines: &'a [Line<'a>]) -> Result<NodeId, (&'a Line<'a>, Fault)> {
        self.scope.clear();
        self.header(&lines[0].words).map_err(|fault| (&lines[0], fault))?;
        for line in &lines[1..] {
            if let Some(result) = self.statement(&line.words).map_err(|fault| (line, fault))? {
                return Ok(result);
            }
        }
        Err((&lines[0], "this function has no `ret` on a line of its own".into()))
    }

    fn header(&mut self, words: &[&'a str]) -> Result<(), Fault> {
        let start = words.iter().position(|word| word.starts_with('@')).unwrap_or(0) + 1;
        let parameters = words[start..].split_inclusive(|word| word.starts_with('%'));
        for (position, words) in
            parameters.filter(|words| words[words.len() - 1].starts_with('%')).enumerate()
        {
            let width = width_of(words[0]).ok_or("only scalar integer parameters are supported")?;
            if self.left == 0 {
                let bounds = words.windows(4).find(|window| window[0] == "range");
                let range =
                    bounds.and_then(|words| number(words[2], width).zip(number(words[3], width)));
                let open = !words.contains(&"noundef");
                let range = range.filter(|(low, high)| low != high);
                let facts =
                    Facts { range, maybe_poison: open, maybe_undef: open, ..Facts::default() };
                self.parameters.push(self.dag.var(width, facts));
            }
            let id = self.parameters.get(position).filter(|&&id| self.dag[id].width == width);
            self.scope.insert(
                words[words.len() - 1],
                *id.ok_or("the two functions must have the same parameters")?,
            );
        }
        Ok(())
    }

    /// Reads one line, and gives the returned value if it is a `ret`.
    fn statement(&mut self, words: &[&'a str]) -> Result<Option<NodeId>, Fault> {
        let callee = words.iter().position(|word| word.starts_with('@'));
        match (words[0], callee.map(|at| words[at])) {
            ("ret", _) => {
                return Ok(Some(
                    *self.operands(&words[1..])?.first().ok_or("expected an integer to return")?,
                ));
            }
            ("br" | "switch", _) => return Err(Fault::Beyond("a path condition")),
            (name, _) if name.starts_with('%') => self.definition(name, &words[1..])?,
            (_, Some("@llvm.assume")) => {
                for value in self.operands(&words[callee.unwrap_or(0)..])? {
                    let equals = self.add(Node::constant(self.dag[value].width, Bits::ONE));
                    self.conditions.push(PathCondition { value, equals });
                }
            }
            (label, _) if label.ends_with(':') && words.len() == 1 => {}
            // Such a call only keeps a value alive.
            (_, Some(callee)) if callee.starts_with("@use") => {}
            (other, _) => return Err(format!("`{other:.40}` is not an integer instruction").into()),
        }
        Ok(None)
    }

    /// The target reuses what the source has computed.
    fn add(&mut self, node: Node) -> NodeId {
        let known = self.dag.nodes()[..self.left].iter().position(|other| *other == node);
        known.map_or_else(|| self.dag.push(node), NodeId::new)
    }

    /// The values among `words`, each of the type that was written last.
    fn operands(&mut self, words: &[&str]) -> Result<Vec<NodeId>, Fault> {
        let (mut width, mut operands) = (None, Vec::new());
        for &word in words {
            let is_number = word.starts_with(|c: char| c == '-' || c.is_ascii_digit())
                || matches!(word, "true" | "false");
            width = width_of(word).or(width);
            if matches!(word, "poison" | "undef") {
                return Err(Fault::Beyond("a `poison` or `undef` operand"));
            } else if is_number || word.starts_with('%') {
                let width = width.ok_or("only scalar integer types are supported")?;
                let id = match is_number {
                    true => number(word, width).map(|bits| self.add(Node::constant(width, bits))),
                    false => {
                        self.scope.get(word).copied().filter(|&id| self.dag[id].width == width)
                    }
                };
                operands.push(
                    id.ok_or_else(|| format!("`{word:.40}` is not a value of type {width}"))?,
                );
            }
        }
        Ok(operands)
    }

    fn definition(&mut self, name: &'a str, words: &[&'a str]) -> Result<(), Fault> {
        let callee = words.iter().position(|word| word.starts_with('@'));
        let (head, rest) =
            words[callee.unwrap_or(0)..].split_first().ok_or("expected an instruction")?;
        let mut flags = rest
            .iter()
            .filter_map(|word| Flags::from_word(word))
            .fold(Flags::NONE, |all, flag| all | flag);
        let (code, mut operands) = match (*head, rest) {
            ("extractvalue", [.., pair, field]) => {
                let (bit, operands) = self
                    .pairs
                    .get(pair)
                    .cloned()
                    .ok_or("expected the result of an overflow intrinsic")?;
                (bit.wrapping_twin().filter(|_| *field == "0").unwrap_or(bit), operands)
            }
            ("icmp", _) => {
                let predicate = rest.iter().find_map(|word| Predicate::from_name(word, false));
                let ((code, is_exchanged), mut operands) =
                    (predicate.ok_or("expected a predicate")?.opcode(), self.operands(rest)?);
                if is_exchanged {
                    operands.reverse();
                }
                (code, operands)
            }
            _ => {
                let full = head.strip_prefix("@llvm.").unwrap_or(head);
                let mut stems =
                    std::iter::successors(Some(full), |name| Some(name.rsplit_once('.')?.0));
                let Some(Inst::Int(code)) = stems.find_map(Inst::from_name) else {
                    return Err(format!("`{head:.40}` is not an integer instruction").into());
                };
                (code, self.operands(rest)?)
            }
        };
        if callee.is_some() && code.shape() == Shape::Overflow {
            self.pairs.insert(name, (code, operands));
            return Ok(());
        }
        let allowed = code.allowed_flags();
        if let (Flags::POISON, &[_, last]) = (allowed, &operands[..]) {
            flags =
                if self.dag[last].as_constant() == Some(Bits::ONE) { allowed } else { Flags::NONE };
            operands.pop();
        }
        if !allowed.contains(flags) {
            return Err(format!("`{}` cannot have the flags `{flags}`", code.name()).into());
        }
        let widths: Vec<Width> = operands.iter().map(|&id| self.dag[id].width).collect();
        let width = match code.shape() {
            Shape::Compare | Shape::Overflow => Some(Width::BOOL),
            Shape::Extend | Shape::Truncate => rest.last().and_then(|word| width_of(word)),
            Shape::ThreeWay => words.iter().find_map(|word| width_of(word)),
            _ => widths.last().copied(),
        };
        let width = width.ok_or("expected an integer type")?;
        code.check_types(&widths, width)?;
        let id = self.add(Node::inst(crate::ir::Op::new(code, flags), width, &operands));
        self.scope
            .insert(name, id)
            .map_or(Ok(()), |_| Err(format!("`{name:.40}` is defined twice").into()))
    }
}
