//! The meaning of a description's expressions and built-in functions.

use super::bitwise::BitVector;
use super::execute::{Executor, Part, Value, Variable};
use crate::ir::{Opcode, Width};
use crate::isel::datapath::{MAX_WIDTH, Wire};
use crate::isel::interface::fits;
use crate::isel::syntax::{Expr, Parsed, Shape, Word, fault, operation_of};

impl<'a> Executor<'a> {
    pub fn evaluate(&mut self, expr: &'a Expr<'a>) -> Parsed<Value> {
        self.step(expr.at, |this| match &expr.shape {
            Shape::Number(number) => Ok(Value::Number(*number)),
            Shape::Name(_) | Shape::Bit(_) | Shape::Slice(_) => this.read(expr),
            Shape::Prefix(sign, operand) => Ok(match (*sign, this.evaluate(operand)?) {
                ("~", Value::Number(number)) => Value::Number(!number),
                ("~", Value::Bits(wire)) => Value::Bits(this.datapath.not(wire)),
                (_, value) => this.infix("-", [Value::Number(0), value], expr.at)?,
            }),
            Shape::Infix(sign, sides) => {
                let values = [this.evaluate(&sides[0])?, this.evaluate(&sides[1])?];
                this.infix(sign, values, expr.at)
            }
            Shape::Call(name, _) => match this.call(expr)? {
                Some(value) => Ok(value),
                None => fault(expr.at, format!("`{name}` returns nothing")),
            },
        })
    }

    /// An expression that must be known while the description is read.
    pub fn number(&mut self, expr: &'a Expr<'a>) -> Parsed<i128> {
        match self.evaluate(expr)? {
            Value::Number(number) => Ok(number),
            Value::Bits(_) => fault(expr.at, "expected a number that depends on no operand"),
        }
    }

    /// An expression that must have `width` bits.
    pub fn sized(&mut self, expr: &'a Expr<'a>, width: u32) -> Parsed<Wire> {
        let value = self.evaluate(expr)?;
        self.coerce(value, width, expr.at)
    }

    /// An expression that must have a width of its own.
    fn wire(&mut self, expr: &'a Expr<'a>) -> Parsed<Wire> {
        match self.evaluate(expr)? {
            Value::Bits(wire) => Ok(wire),
            Value::Number(_) => needs_width(expr.at),
        }
    }

    fn width(&mut self, expr: &'a Expr<'a>) -> Parsed<u32> {
        checked_width(self.number(expr)?, expr.at)
    }

    pub fn coerce(&mut self, value: Value, width: u32, at: usize) -> Parsed<Wire> {
        match value {
            Value::Number(number) if fits(number, width) => {
                if self.loops == 0 {
                    self.datapath.mention(number as u64);
                }
                Ok(self.datapath.constant(number as u128, width))
            }
            Value::Number(number) => fault(at, format!("{number} does not fit in {width} bits")),
            Value::Bits(wire) => match self.datapath.width(wire) {
                found if found == width => Ok(wire),
                found => fault(at, format!("expected {width} bits, found {found}")),
            },
        }
    }

    /// Two values at the one width that they must share.
    fn alike(&mut self, values: [Value; 2], at: usize) -> Parsed<[Wire; 2]> {
        let ([Value::Bits(sized), _] | [_, Value::Bits(sized)]) = values else {
            return needs_width(at);
        };
        let width = self.datapath.width(sized);
        Ok([self.coerce(values[0], width, at)?, self.coerce(values[1], width, at)?])
    }

    /// A variable, or some bits of a value; the other bits may still be undefined.
    fn read(&mut self, expr: &'a Expr<'a>) -> Parsed<Value> {
        let (whole, positions) = expr.indexed();
        let value = match whole.shape {
            Shape::Name(text) => match self.variable(Word { text, at: whole.at })?.clone() {
                Variable::Bits { bits, .. } => return self.pick(&bits, positions, expr.at),
                Variable::Number(number) => Value::Number(number),
                Variable::Row(_, row) => self.frame(|this| this.evaluate(row))?,
            },
            _ => self.evaluate(whole)?,
        };
        match value {
            _ if positions.is_empty() => Ok(value),
            Value::Bits(wire) => {
                self.pick(&BitVector::of(&self.datapath, wire), positions, expr.at)
            }
            Value::Number(_) => needs_width(whole.at),
        }
    }

    fn pick(&mut self, bits: &BitVector, positions: &'a [Expr<'a>], at: usize) -> Parsed<Value> {
        let picked = match self.part(positions, bits.width())? {
            Part::Range(range) => bits.read(&mut self.datapath, range),
            Part::Moving(position) => bits.read_all(&mut self.datapath).map(|all| {
                let moved = self.datapath.shift(Opcode::LShr, all, position);
                self.datapath.slice(moved, 0..1)
            }),
        };
        match picked {
            Some(wire) => Ok(Value::Bits(wire)),
            None => fault(at, "this is undefined here, or not assigned on every path"),
        }
    }

    fn infix(&mut self, sign: &str, mut values: [Value; 2], at: usize) -> Parsed<Value> {
        if let [Value::Number(left), Value::Number(right)] = values {
            return self.arithmetic(sign, left, right, at);
        }
        let Some((code, mirrored)) = operation_of(sign) else {
            return fault(at, format!("write `{sign}u` for unsigned or `{sign}s` for signed"));
        };
        if mirrored {
            values.reverse();
        }
        let is_shift = matches!(code, Opcode::Shl | Opcode::LShr | Opcode::AShr);
        let [left, right] = match values {
            [Value::Bits(value), Value::Bits(count)] if is_shift => [value, count],
            _ => self.alike(values, at)?,
        };
        Ok(Value::Bits(match is_shift {
            true => self.datapath.shift(code, left, right),
            false => self.datapath.apply(code, &[left, right]),
        }))
    }

    /// An operation on numbers, which are exact; a comparison gives one bit.
    fn arithmetic(&mut self, sign: &str, left: i128, right: i128, at: usize) -> Parsed<Value> {
        let power = || 2i128.checked_pow(u32::try_from(right).ok()?);
        let mut truth = |holds: bool| Ok(Value::Bits(self.datapath.constant(holds.into(), 1)));
        let number = match sign {
            "+" => left.checked_add(right),
            "-" => left.checked_sub(right),
            "*" => left.checked_mul(right),
            "/" => left.checked_div(right),
            "%" => left.checked_rem(right),
            "&" => Some(left & right),
            "|" => Some(left | right),
            "^" => Some(left ^ right),
            "<<" => power().and_then(|power| left.checked_mul(power)),
            ">>" => power().map(|power| left.div_euclid(power)),
            "==" => return truth(left == right),
            "!=" => return truth(left != right),
            "<" => return truth(left < right),
            "<=" => return truth(left <= right),
            ">" => return truth(left > right),
            ">=" => return truth(left >= right),
            _ => return needs_width(at),
        };
        match number {
            Some(number) => Ok(Value::Number(number)),
            None => fault(at, format!("{left} {sign} {right} is undefined or too large")),
        }
    }

    /// Calls a function of the description, or else a built-in one.
    pub fn call(&mut self, call: &'a Expr<'a>) -> Parsed<Option<Value>> {
        let Some((name, arguments)) = call.as_call() else {
            return fault(call.at, "expected a call");
        };
        let functions = &self.description.functions;
        let Some(function) = functions.iter().find(|f| f.name.text == name.text) else {
            return self.built_in(name, arguments).map(Some);
        };
        let wanted = function.parameters.len();
        if arguments.len() != wanted {
            return fault(name.at, format!("`{}` takes {wanted} arguments", name.text));
        }
        let values = arguments.iter().map(|argument| self.evaluate(argument));
        let values = values.collect::<Parsed<Vec<_>>>()?;
        self.frame(|this| {
            for (&parameter, value) in function.parameters.iter().zip(values) {
                this.declare_value(parameter, value, true)?;
            }
            this.run(&function.body)?;
            function.result.as_ref().map(|result| this.evaluate(result)).transpose()
        })
    }

    fn built_in(&mut self, name: Word, arguments: &'a [Expr<'a>]) -> Parsed<Value> {
        let wire = match (name.text, arguments) {
            ("width", [value]) => {
                let wire = self.wire(value)?;
                return Ok(Value::Number(self.datapath.width(wire).into()));
            }
            ("log2", [number]) => match self.number(number)?.checked_ilog2() {
                Some(log) => return Ok(Value::Number(log.into())),
                None => return fault(number.at, "expected a positive number"),
            },
            ("bits", [width, value]) => {
                let width = self.width(width)?;
                self.sized(value, width)?
            }
            ("zext" | "sext", [value, width]) => {
                let (wire, wider) = (self.wire(value)?, self.width(width)?);
                if wider < self.datapath.width(wire) {
                    return fault(width.at, "this is narrower than the value; take `value[0..n]`");
                }
                let code = if name.text == "zext" { Opcode::ZExt } else { Opcode::SExt };
                self.datapath.resize(code, wire, wider)
            }
            ("concat", [_, ..]) => {
                let parts = arguments.iter().rev().map(|part| self.wire(part));
                let parts = parts.collect::<Parsed<Vec<_>>>()?;
                let widths = parts.iter().map(|&part| i128::from(self.datapath.width(part)));
                checked_width(widths.sum(), name.at)?;
                self.datapath.join(&parts)
            }
            ("select", [condition, then, otherwise]) => {
                let condition = self.sized(condition, 1)?;
                if let Some(known) = self.datapath.value(condition) {
                    return self.evaluate(if known == 1 { then } else { otherwise });
                }
                let arms = [self.evaluate(then)?, self.evaluate(otherwise)?];
                let [then, otherwise] = self.alike(arms, name.at)?;
                self.datapath.apply(Opcode::Select, &[condition, then, otherwise])
            }
            (text, [first, rest @ ..]) if let Some(code) = Opcode::plain_intrinsic(text) => {
                let mut operands = vec![self.wire(first)?];
                let width = self.datapath.width(operands[0]);
                for other in rest {
                    operands.push(self.sized(other, width)?);
                }
                let widths = vec![Width::of(width); operands.len()];
                code.check_types(&widths, widths[0]).or_else(|why| fault(name.at, why))?;
                self.datapath.apply(code, &operands)
            }
            _ => {
                let built_in = "width(v), log2(n), bits(w, n), zext(v, w), sext(v, w), \
                    concat(high, ..., low), select(c, a, b) and intrinsics such as umin(a, b)";
                let message = format!("no function matches this call; built in are {built_in}");
                return fault(name.at, message);
            }
        };
        Ok(Value::Bits(wire))
    }
}

fn needs_width<T>(at: usize) -> Parsed<T> {
    fault(at, "a number has no width here; write `bits(WIDTH, NUMBER)`")
}

fn checked_width(number: i128, at: usize) -> Parsed<u32> {
    match u32::try_from(number) {
        Ok(width @ 1..=MAX_WIDTH) => Ok(width),
        _ => fault(at, format!("a value has 1 to {MAX_WIDTH} bits, not {number}")),
    }
}
