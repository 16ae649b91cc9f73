//! Definitions (`%name = ...`): their operands, and the widths that they leave out.

use rustc_hash::FxHashMap;

use super::annotation::annotate_node;
use super::words::{Result, Typed, checked_width, constant, count};
use crate::ir::{Bits, Dag, Kind, Node, NodeId, Op, Opcode, Shape, Width};
use crate::source::{Fault, Lexer, Word};

/// The most nodes in one item, and the most edges of a block. Solvers give up far below it.
pub const MAX_NODES: usize = 20_000;

#[derive(Clone, Copy)]
enum Binding {
    Value(NodeId),
    /// The pair that an overflow intrinsic returns. Its fields become nodes as they are used.
    Pair(Opcode, [NodeId; 2]),
}

/// The definitions of the item that is being read.
#[derive(Default)]
pub struct Scope<'a> {
    pub dag: Dag,
    pub names: FxHashMap<NodeId, &'a str>,
    bindings: FxHashMap<&'a str, Binding>,
}

impl<'a> Scope<'a> {
    pub fn define(&mut self, cursor: &mut Lexer<'a>) -> Result<()> {
        let target = Typed::read(cursor, "a name")?;
        let name = target.token;
        if self.bindings.contains_key(name.text) {
            let hint = "(does an `infer`, `cand` or `result` line belong before it?)";
            return Err(name.error(format!("{} is defined twice {hint}", name.quoted())));
        }
        cursor.expect("=")?;
        let operation = cursor.expect_word("an operation")?;
        let operands = self.read_operands(cursor)?;
        let binding = self.bind(target, operation, &operands)?;
        match binding {
            Binding::Value(id) => {
                self.names.insert(id, &name.text[1..]);
                annotate_node(cursor, &mut self.dag[id])?;
            }
            Binding::Pair(..) => annotate_node(cursor, &mut Node::new(Width::BOOL, Kind::Hole))?,
        }
        self.bindings.insert(name.text, binding);
        Ok(())
    }

    fn read_operands(&self, cursor: &mut Lexer<'a>) -> Result<Vec<Typed<'a>>> {
        let mut operands = Vec::new();
        let mut more = !cursor.at_end() && !cursor.sees("(");
        while more {
            let operand = Typed::read(cursor, "an operand")?;
            if operands.len() > MAX_NODES {
                return Err(operand.token.error(format!("the limit is {MAX_NODES} operands")));
            }
            operands.push(operand);
            more = cursor.eat(",");
        }
        Ok(operands)
    }

    fn bind(&mut self, target: Typed, operation: Word, operands: &[Typed]) -> Result<Binding> {
        let open = |kind: Kind| match target.written_width()? {
            Some(width) => Ok(Node::new(width, kind)),
            None => Err(missing_width(target.token)),
        };
        let id = match (operation.text, operands) {
            ("var", []) => self.dag.push(open(Kind::Var(Box::default()))?),
            ("reservedconst", []) => self.dag.push(open(Kind::ReservedConst)?),
            ("reservedinst" | "hole", []) => self.dag.push(open(Kind::Hole)?),
            ("block", [edges]) => match count(edges.token)? {
                count if (1..=MAX_NODES).contains(&(count as usize)) => {
                    return Ok(Binding::Value(self.dag.block(count)));
                }
                _ => {
                    return Err(edges
                        .token
                        .error(format!("a block has from 1 to {MAX_NODES} edges")));
                }
            },
            ("phi", [block, values @ ..]) => self.phi(target, block.token, values)?,
            ("extractvalue", [pair, index]) => self.extract(pair.token, index.token)?,
            (
                "var" | "reservedconst" | "reservedinst" | "hole" | "block" | "phi"
                | "extractvalue",
                _,
            ) => {
                return Err(
                    operation.error(format!("wrong number of operands for {}", operation.quoted()))
                );
            }
            _ => return self.instruction(target, operation, operands),
        };
        self.check_written_width(target, id).map(Binding::Value)
    }

    fn instruction(
        &mut self,
        target: Typed,
        operation: Word,
        operands: &[Typed],
    ) -> Result<Binding> {
        let unknown = || operation.error(format!("unknown operation {}", operation.quoted()));
        let op = Op::from_name(operation.text).ok_or_else(unknown)?;
        let (shape, arity) = (op.code.shape(), op.code.arity());
        if operands.len() != arity {
            let given = operands.len();
            return Err(operation.error(format!("`{op}` takes {arity} operand(s), not {given}")));
        }
        let written = if shape == Shape::Overflow { None } else { target.written_width()? };
        let keeps_width =
            matches!(shape, Shape::Unary | Shape::Binary | Shape::Select | Shape::Funnel);
        let (condition, values) = operands.split_at(usize::from(shape == Shape::Select));
        let mut ids = self.values(condition, Some(Width::BOOL))?;
        ids.extend(self.values(values, written.filter(|_| keeps_width))?);
        let widths: Vec<Width> = ids.iter().map(|&id| self.dag[id].width).collect();
        let result = match (written, shape) {
            (Some(width), _) => width,
            (None, Shape::Compare | Shape::Overflow) => Width::BOOL,
            (None, _) if keeps_width => widths[arity - 1],
            (None, _) => return Err(missing_width(target.token)),
        };
        op.code.check_types(&widths, result).map_err(|why| operation.error(why))?;
        if shape != Shape::Overflow {
            return Ok(Binding::Value(self.dag.inst(op, result, &ids)));
        }
        let pair_bits = widths[0].bits() + 1;
        if target.bits.is_some_and(|bits| bits != pair_bits) {
            return Err(target
                .token
                .error(format!("`{op}` on {} gives an i{pair_bits}", widths[0])));
        }
        Ok(Binding::Pair(op.code, [ids[0], ids[1]]))
    }

    fn phi(&mut self, target: Typed, block: Word, values: &[Typed]) -> Result<NodeId> {
        let (id, edges) = self.block(block)?;
        if values.len() != edges as usize {
            let given = values.len();
            return Err(block.error(format!(
                "this block has {edges} edge(s), but the phi has {given} value(s)"
            )));
        }
        let values = self.same_width_values(values, target.written_width()?)?;
        Ok(self.dag.phi(id, &values))
    }

    fn extract(&mut self, pair: Word, index: Word) -> Result<NodeId> {
        let Binding::Pair(code, operands) = self.look_up(pair)? else {
            return Err(
                pair.error(format!("{} is not the result of an overflow intrinsic", pair.quoted()))
            );
        };
        match count(index)? {
            field @ (0 | 1) => Ok(self.field(code, operands, field)),
            _ => Err(index.error("an overflow intrinsic has the fields 0 and 1")),
        }
    }

    fn field(&mut self, code: Opcode, operands: [NodeId; 2], field: u32) -> NodeId {
        match code.wrapping_twin().filter(|_| field == 0) {
            Some(twin) => self.dag.inst(twin, self.dag[operands[0]].width, &operands),
            None => self.dag.inst(code, Width::BOOL, &operands),
        }
    }

    /// A pair that is used whole is its value with the overflow bit on top.
    fn whole_pair(&mut self, name: Word, code: Opcode, operands: [NodeId; 2]) -> Result<NodeId> {
        let bits = self.dag[operands[0]].width.bits();
        let width = checked_width(name, bits + 1)?;
        let [value, overflow] = [0, 1].map(|field| {
            let field = self.field(code, operands, field);
            self.dag.inst(Opcode::ZExt, width, &[field])
        });
        let count = self.dag.constant(width, Bits::from(bits));
        let top = self.dag.inst(Opcode::Shl, width, &[overflow, count]);
        Ok(self.dag.inst(Opcode::Or, width, &[top, value]))
    }

    fn look_up(&self, name: Word) -> Result<Binding> {
        let undefined = || name.error(format!("{} is not defined", name.quoted()));
        self.bindings.get(name.text).copied().ok_or_else(undefined)
    }

    /// The block that `name` stands for, and its number of edges.
    pub fn block(&self, name: Word) -> Result<(NodeId, u32)> {
        if let Binding::Value(id) = self.look_up(name)?
            && let Kind::Block(edges) = self.dag[id].kind
        {
            return Ok((id, edges));
        }
        Err(name.error(format!("{} is not a block", name.quoted())))
    }

    /// The nodes for operands that must have one width.
    pub fn same_width_values(
        &mut self,
        operands: &[Typed],
        context: Option<Width>,
    ) -> Result<Vec<NodeId>> {
        let ids = self.values(operands, context)?;
        let width = context.unwrap_or(self.dag[ids[0]].width);
        match ids.iter().zip(operands).find(|(id, _)| self.dag[**id].width != width) {
            Some((&id, operand)) => Err(operand
                .token
                .error(format!("expected an {width}, found an {}", self.dag[id].width))),
            None => Ok(ids),
        }
    }

    /// The nodes for `operands`. A bare constant takes the width of a neighbour, or else `context`.
    fn values(&mut self, operands: &[Typed], context: Option<Width>) -> Result<Vec<NodeId>> {
        let sized = operands
            .iter()
            .map(|&operand| self.sized_value(operand))
            .collect::<Result<Vec<_>>>()?;
        let width = sized.iter().flatten().next().map(|&id| self.dag[id].width).or(context);
        let resolve = |(id, operand): (&Option<NodeId>, &Typed)| match (*id, width) {
            (Some(id), _) => Ok(id),
            (None, Some(width)) => Ok(self.dag.constant(width, constant(operand.token, width)?)),
            (None, None) => Err(missing_width(operand.token)),
        };
        sized.iter().zip(operands).map(resolve).collect()
    }

    /// The node for an operand, unless it is a constant with no width.
    fn sized_value(&mut self, operand: Typed) -> Result<Option<NodeId>> {
        let token = operand.token;
        if !operand.is_name() {
            let Some(width) = operand.written_width()? else { return Ok(None) };
            return Ok(Some(self.dag.constant(width, constant(token, width)?)));
        }
        let id = match self.look_up(token)? {
            Binding::Value(id) if matches!(self.dag[id].kind, Kind::Block(_)) => {
                return Err(token.error(format!("{} is a block, not a value", token.quoted())));
            }
            Binding::Value(id) => id,
            Binding::Pair(code, operands) => self.whole_pair(token, code, operands)?,
        };
        self.check_written_width(operand, id).map(Some)
    }

    fn check_written_width(&self, word: Typed, id: NodeId) -> Result<NodeId> {
        let actual = self.dag[id].width;
        match word.written_width()? {
            Some(written) if written != actual => Err(word
                .token
                .error(format!("{} is an {actual}, not an {written}", word.token.quoted()))),
            _ => Ok(id),
        }
    }
}

fn missing_width(token: Word) -> Fault {
    token.error(format!("{} needs a width here, such as `:i32` after it", token.quoted()))
}
