//! Runs a description's statements on symbolic operands, and so builds a datapath.
//!
//! Loops and calls are unrolled; both arms of an `if` run, and their variables are merged.

use super::bitwise::BitVector;
use super::parse::{Claim, Description, Statement};
use crate::ir::Opcode;
use crate::isel::datapath::{Datapath, Input, Wire};
use crate::isel::syntax::{Expr, Parsed, Shape, Word, fault};

/// Steps for one instruction: room for a nested loop over 64 bits, such as `pext` needs.
const MAX_STEPS: u32 = 400_000;

/// How deeply evaluation may nest, through calls as well, before it would endanger the stack.
const MAX_DEPTH: u32 = 200;

#[derive(Clone, Copy)]
pub enum Value {
    /// Known while the description is read; it takes the width that its use needs.
    Number(i128),
    Bits(Wire),
}

#[derive(Clone)]
pub enum Variable<'a> {
    Number(i128),
    Bits {
        bits: BitVector,
        writable: bool,
    },
    /// A table's row: its name, and an expression that is evaluated at each use.
    Row(&'a str, &'a Expr<'a>),
}

pub struct Executor<'a> {
    pub description: &'a Description<'a>,
    pub datapath: Datapath,
    /// The flags, then the variables of each active call.
    variables: Vec<(&'a str, Variable<'a>)>,
    /// Where the variables of the innermost call start.
    frame: usize,
    /// The condition under which the current statement runs.
    path: Wire,
    pub jump: Option<Wire>,
    pub requires: Wire,
    pub ordinary: Wire,
    /// How many loops enclose the current statement.
    pub loops: u32,
    steps: u32,
    depth: u32,
}

impl<'a> Executor<'a> {
    pub fn new(description: &'a Description<'a>) -> Self {
        let mut datapath = Datapath::new();
        let always = datapath.always();
        let flags = description.flags.iter().enumerate().map(|(index, flag)| {
            let wire = datapath.input(Input::Flag(index), 1);
            let bits = BitVector::of(&datapath, wire);
            (flag.text, Variable::Bits { bits, writable: true })
        });
        Executor {
            variables: flags.collect(),
            frame: description.flags.len(),
            description,
            datapath,
            path: always,
            jump: None,
            requires: always,
            ordinary: always,
            loops: 0,
            steps: 0,
            depth: 0,
        }
    }

    /// Declares a variable that no other in sight shares its name with.
    pub fn declare(&mut self, name: Word<'a>, variable: Variable<'a>) -> Parsed<()> {
        if self.position(name).is_ok() {
            return fault(name.at, format!("`{}` is declared twice", name.text));
        }
        self.variables.push((name.text, variable));
        Ok(())
    }

    pub fn declare_value(&mut self, name: Word<'a>, value: Value, writable: bool) -> Parsed<()> {
        let variable = match value {
            Value::Number(number) => Variable::Number(number),
            Value::Bits(wire) => {
                Variable::Bits { bits: BitVector::of(&self.datapath, wire), writable }
            }
        };
        self.declare(name, variable)
    }

    fn position(&self, name: Word) -> Parsed<usize> {
        let mut visible = (self.frame..self.variables.len()).chain(0..self.description.flags.len());
        match visible.find(|&index| self.variables[index].0 == name.text) {
            Some(index) => Ok(index),
            None => fault(name.at, format!("`{}` is not declared", name.text)),
        }
    }

    pub fn variable(&self, name: Word) -> Parsed<&Variable<'a>> {
        Ok(&self.variables[self.position(name)?].1)
    }

    /// The present value of a variable, if all its bits are defined.
    pub fn settled(&mut self, name: Word) -> Option<Wire> {
        let index = self.position(name).ok()?;
        match &self.variables[index].1 {
            Variable::Bits { bits, .. } => bits.read_all(&mut self.datapath),
            _ => None,
        }
    }

    /// Runs `inner`, then forgets the variables that it declared.
    fn scope<T>(&mut self, inner: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let declared = self.variables.len();
        let result = inner(self);
        self.variables.truncate(declared);
        result
    }

    /// Runs `inner` with only the flags in sight.
    pub fn frame<T>(&mut self, inner: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let outer = std::mem::replace(&mut self.frame, self.variables.len());
        let result = self.scope(inner);
        self.frame = outer;
        result
    }

    /// Runs `inner` as one step of the budget.
    pub fn step<T>(&mut self, at: usize, inner: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.steps += 1;
        if self.steps > MAX_STEPS {
            return fault(at, format!("an instruction may take {MAX_STEPS} steps to unroll"));
        }
        if self.depth == MAX_DEPTH {
            return fault(at, "the calls here nest too deeply, or never end");
        }
        self.depth += 1;
        let result = inner(self);
        self.depth -= 1;
        result
    }

    pub fn run(&mut self, body: &'a [Statement<'a>]) -> Parsed<()> {
        body.iter().try_for_each(|statement| self.statement(statement))
    }

    fn block(&mut self, at: usize, body: &'a [Statement<'a>]) -> Parsed<()> {
        self.step(at, |this| this.scope(|this| this.run(body)))
    }

    fn statement(&mut self, statement: &'a Statement<'a>) -> Parsed<()> {
        match statement {
            Statement::Let(name, value) => {
                let value = self.evaluate(value)?;
                self.declare_value(*name, value, true)
            }
            Statement::Assign(target, value) => self.assign(target, value),
            Statement::Call(call) => self.step(call.at, |this| this.call(call)).map(drop),
            Statement::If(condition, then, otherwise) => self.branch(condition, then, otherwise),
            Statement::For(name, [start, end], body) => {
                let range = self.number(start)?..self.number(end)?;
                self.loops += 1;
                for number in range {
                    self.scope(|this| {
                        this.declare(*name, Variable::Number(number))?;
                        this.block(name.at, body)
                    })?;
                }
                self.loops -= 1;
                Ok(())
            }
            Statement::Undefined(names) => names.iter().try_for_each(|&name| {
                let undefined = BitVector::undefined(self.writable(name)?.width());
                self.replace(name, undefined)
            }),
            Statement::Claim(claim, condition) => self.claim(*claim, condition),
        }
    }

    fn claim(&mut self, claim: Claim, condition: &'a Expr<'a>) -> Parsed<()> {
        let condition = self.sized(condition, 1)?;
        let datapath = &mut self.datapath;
        let so_far = match claim {
            Claim::Requires => &mut self.requires,
            Claim::Ordinary => &mut self.ordinary,
            Claim::Jump => {
                let taken = datapath.apply(Opcode::And, &[self.path, condition]);
                let earlier = self.jump.unwrap_or_else(|| datapath.constant(0, 1));
                self.jump = Some(datapath.apply(Opcode::Or, &[earlier, taken]));
                return Ok(());
            }
        };
        let elsewhere = datapath.not(self.path);
        let holds = datapath.apply(Opcode::Or, &[elsewhere, condition]);
        *so_far = datapath.apply(Opcode::And, &[*so_far, holds]);
        Ok(())
    }

    fn branch(
        &mut self,
        test: &'a Expr<'a>,
        then: &'a [Statement<'a>],
        otherwise: &'a [Statement<'a>],
    ) -> Parsed<()> {
        let condition = self.sized(test, 1)?;
        if let Some(known) = self.datapath.value(condition) {
            return self.block(test.at, if known == 1 { then } else { otherwise });
        }
        let (path, before) = (self.path, self.variables.clone());
        self.path = self.datapath.apply(Opcode::And, &[path, condition]);
        self.block(test.at, then)?;
        let taken = std::mem::replace(&mut self.variables, before);
        let opposite = self.datapath.not(condition);
        self.path = self.datapath.apply(Opcode::And, &[path, opposite]);
        self.block(test.at, otherwise)?;
        self.path = path;
        for pair in self.variables.iter_mut().zip(&taken) {
            if let ((_, Variable::Bits { bits, .. }), (_, Variable::Bits { bits: other, .. })) =
                pair
            {
                bits.merge(&mut self.datapath, condition, other);
            }
        }
        Ok(())
    }

    fn writable(&self, name: Word) -> Parsed<BitVector> {
        let problem = match self.variable(name)? {
            Variable::Bits { bits, writable: true } => return Ok(bits.clone()),
            Variable::Bits { .. } => "is only an input; declare it `out` or `inout`",
            _ => "is fixed; a variable starts as `let name = bits(WIDTH, VALUE)`",
        };
        fault(name.at, format!("`{}` {problem}", name.text))
    }

    fn replace(&mut self, name: Word, bits: BitVector) -> Parsed<()> {
        let index = self.position(name)?;
        self.variables[index].1 = Variable::Bits { bits, writable: true };
        Ok(())
    }

    fn assign(&mut self, target: &'a Expr<'a>, source: &'a Expr<'a>) -> Parsed<()> {
        let (whole, positions) = target.indexed();
        let Shape::Name(text) = whole.shape else {
            return fault(target.at, "only a variable, or some of its bits, can be assigned");
        };
        let name = Word { text, at: whole.at };
        let value = self.evaluate(source)?;
        let mut bits = self.writable(name)?;
        match self.part(positions, bits.width())? {
            Part::Range(range) => {
                let wire = self.coerce(value, range.end - range.start, source.at)?;
                bits.write(&self.datapath, range.start, wire);
            }
            Part::Moving(position) => {
                let new = self.coerce(value, 1, source.at)?;
                for bit in 0..bits.width() {
                    let mut changed = bits.clone();
                    changed.write(&self.datapath, bit, new);
                    let here = self.datapath.equals(position, bit.into());
                    bits.merge(&mut self.datapath, here, &changed);
                }
            }
        }
        self.replace(name, bits)
    }

    /// The bits that `[]` with these positions picks from a value of `width` bits.
    pub fn part(&mut self, positions: &'a [Expr<'a>], width: u32) -> Parsed<Part> {
        let (low, end) = match positions {
            [] => return Ok(Part::Range(0..width)),
            [bit] => match self.evaluate(bit)? {
                Value::Bits(position) => return Ok(Part::Moving(position)),
                Value::Number(bit) => (bit, bit.saturating_add(1)),
            },
            [low, end, ..] => (self.number(low)?, self.number(end)?),
        };
        if low < 0 || low >= end || end > width.into() {
            let message = format!("{low}..{end} is not a part of the bits 0..{width}");
            return fault(positions[0].at, message);
        }
        if self.loops == 0 {
            self.datapath.mention(low as u64);
        }
        Ok(Part::Range(low as u32..end as u32))
    }
}

/// Some bits of a value.
pub enum Part {
    Range(std::ops::Range<u32>),
    /// One bit, whose position depends on the operands.
    Moving(Wire),
}

impl Variable<'_> {
    /// How the value of an `each` variable is written in a name.
    pub fn spelled(&self) -> Option<String> {
        match self {
            Variable::Number(number) => Some(number.to_string()),
            Variable::Row(name, _) => Some((*name).to_owned()),
            Variable::Bits { .. } => None,
        }
    }
}
