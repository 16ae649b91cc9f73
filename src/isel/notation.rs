//! Patterns as text, such as `x & ~(1 << y)` and `store(base, load32(base) + 1)`.
//!
//! A constant has the width of its neighbours; where it has none it is written `bits(32, 1)`.

use super::interface::{Operand, POINTER_WIDTH, fits, low_bits, register_width, signed};
use super::pattern::{Head, Pattern};
use super::syntax::{Expr, Parsed, Shape, Word, fault, operation_of, sign_of};
use crate::ir::{Opcode, Width};

/// Constants beyond this are masks rather than numbers, and read better in hexadecimal.
const LARGEST_DECIMAL: u64 = 4096;

const CASTS: [Opcode; 3] = [Opcode::ZExt, Opcode::SExt, Opcode::Trunc];

impl Pattern {
    /// Its text, with the names of the instruction's operands.
    pub fn text(&self, names: &[Operand]) -> String {
        self.spelled(names, false)
    }

    /// `has_width`: a constant here needs no `bits`.
    fn spelled(&self, names: &[Operand], has_width: bool) -> String {
        let values = &self.operands[usize::from(self.head == Head::Op(Opcode::Select))..];
        let sized = matches!(self.head, Head::Op(_) | Head::Gep)
            && values.iter().any(|value| !matches!(value.head, Head::Const(_)));
        let parts = || self.operands.iter().map(|operand| operand.spelled(names, sized));
        let call = |name: &str| format!("{name}({})", parts().collect::<Vec<_>>().join(", "));
        let is_prefix = |part: &Pattern| matches!(part.head, Head::Neg | Head::Not);
        let side = |index: usize| {
            let (part, text) = (&self.operands[index], self.operands[index].spelled(names, sized));
            let is_infix = matches!(part.head, Head::Op(code) if sign_of(code).is_some());
            if is_infix || is_prefix(self) && is_prefix(part) { format!("({text})") } else { text }
        };
        match self.head {
            Head::Operand(index) => names[index].name.clone(),
            Head::Const(value) if has_width => number(value, self.width),
            Head::Const(value) => format!("bits({}, {})", self.width, number(value, self.width)),
            Head::Op(code) if code.is_cast() => call(&format!("{}{}", code.name(), self.width)),
            Head::Op(code) => match sign_of(code) {
                Some(sign) => format!("{} {sign} {}", side(0), side(1)),
                None => call(code.name()),
            },
            Head::Neg => format!("-{}", side(0)),
            Head::Not => format!("~{}", side(0)),
            Head::Gep => call("gep"),
            Head::Load => call(&format!("load{}", self.width)),
            Head::Store => call("store"),
            Head::Branch => call("branch"),
        }
    }

    /// Reads a pattern over these operands, and checks its types.
    pub fn read(expr: &Expr, names: &[Operand]) -> Parsed<Pattern> {
        let at = expr.at;
        match &expr.shape {
            Shape::Name(name) => {
                match names.iter().position(|o| o.name == *name && o.access.reads()) {
                    Some(index) => Ok(Pattern::leaf(Head::Operand(index), names[index].width)),
                    None => fault(at, format!("`{name}` is not an input of this instruction")),
                }
            }
            Shape::Prefix(sign, operand) => {
                let operand = value(operand, names)?;
                let head = if *sign == "-" { Head::Neg } else { Head::Not };
                Ok(Pattern::new(head, operand.width, [operand]))
            }
            Shape::Infix(sign, sides) if let Some((code, mirrored)) = operation_of(sign) => {
                let mut sides = alike(&sides[..], names)?;
                if mirrored {
                    sides.reverse();
                }
                operation(code, sides, None, at)
            }
            Shape::Call(text, arguments) => read_call(Word { text, at }, arguments, names),
            _ => fault(at, "expected an operand or an operation"),
        }
    }
}

fn number(value: u64, width: u32) -> String {
    match signed(value, width) {
        _ if width == 1 => value.to_string(),
        small if small.unsigned_abs() <= LARGEST_DECIMAL => small.to_string(),
        _ => format!("{value:#x}"),
    }
}

/// A part of a pattern, which unlike its root must have a value.
fn value(expr: &Expr, names: &[Operand]) -> Parsed<Pattern> {
    let pattern = Pattern::read(expr, names)?;
    if pattern.width == 0 {
        return fault(expr.at, "a store or a branch has no value");
    }
    Ok(pattern)
}

fn sized(expr: &Expr, width: u32, names: &[Operand]) -> Parsed<Pattern> {
    let pattern = match expr.literal() {
        Some(n) if fits(n, width) => Pattern::leaf(Head::Const(low_bits(n as u64, width)), width),
        Some(n) => return fault(expr.at, format!("{n} does not fit in {width} bits")),
        None => value(expr, names)?,
    };
    if pattern.width != width {
        return fault(expr.at, format!("expected {width} bits, found {}", pattern.width));
    }
    Ok(pattern)
}

/// One or more values of one width, which those that are no plain numbers give.
fn alike(exprs: &[Expr], names: &[Operand]) -> Parsed<Vec<Pattern>> {
    let leader = exprs.iter().position(|expr| expr.literal().is_none()).unwrap_or(0);
    let first = value(&exprs[leader], names)?;
    let others = exprs.iter().enumerate().filter(|&(index, _)| index != leader);
    let mut all =
        others.map(|(_, expr)| sized(expr, first.width, names)).collect::<Parsed<Vec<_>>>()?;
    all.insert(leader, first);
    Ok(all)
}

/// `cast` is the width of the result where the operands do not give it.
fn operation(
    code: Opcode,
    operands: Vec<Pattern>,
    cast: Option<u32>,
    at: usize,
) -> Parsed<Pattern> {
    let widths: Vec<Width> = operands.iter().map(|operand| Width::of(operand.width)).collect();
    let mut pattern = Pattern::new(Head::Op(code), widths[widths.len() - 1].bits(), operands);
    pattern.width = if pattern.is_comparison() { 1 } else { cast.unwrap_or(pattern.width) };
    code.check_types(&widths, Width::of(pattern.width)).or_else(|why| fault(at, why))?;
    Ok(pattern)
}

fn read_call(name: Word, arguments: &[Expr], names: &[Operand]) -> Parsed<Pattern> {
    let stem = name.text.trim_end_matches(|c: char| c.is_ascii_digit());
    let width =
        name.text[stem.len()..].parse().ok().map(|n| register_width(n, name.at)).transpose()?;
    let pointer = |expr| sized(expr, POINTER_WIDTH, names);
    let among = |codes: &[Opcode]| codes.iter().copied().find(|code| code.name() == stem);
    match (stem, width, arguments) {
        ("bits", None, [width, number]) if let Some(bits) = width.literal() => {
            sized(number, register_width(bits, width.at)?, names)
        }
        ("gep", None, [_, _, _]) => {
            let parts = arguments.iter().map(pointer).collect::<Parsed<Vec<_>>>()?;
            Ok(Pattern::new(Head::Gep, POINTER_WIDTH, parts))
        }
        ("load", Some(width), [address]) => {
            Ok(Pattern::new(Head::Load, width, [pointer(address)?]))
        }
        ("store", None, [address, stored]) => {
            Ok(Pattern::new(Head::Store, 0, [pointer(address)?, value(stored, names)?]))
        }
        ("branch", None, [taken]) => Ok(Pattern::new(Head::Branch, 0, [sized(taken, 1, names)?])),
        ("select", None, [condition, arms @ ..]) if arms.len() == 2 => {
            let operands = [vec![sized(condition, 1, names)?], alike(arms, names)?].concat();
            operation(Opcode::Select, operands, None, name.at)
        }
        (_, Some(_), [operand]) if let Some(code) = among(&CASTS) => {
            operation(code, vec![value(operand, names)?], width, name.at)
        }
        (_, None, [_, ..]) if let Some(code) = Opcode::plain_intrinsic(stem) => {
            operation(code, alike(arguments, names)?, None, name.at)
        }
        _ => fault(name.at, format!("there is no operation `{}` with these operands", name.text)),
    }
}
