//! A root of integers as a spec for the one search, and a right side as an edit.
//!
//! A vector's spec is that of one lane. Whatever is no integer operation is an input, and a phi
//! selects by the conditions of its edges.

use rustc_hash::FxHashMap;

use super::edit::{Draft, Edit, Root};
use crate::emit::syntax::{self, Instruction as Written};
use crate::ir::{
    Bits, Dag, Facts, Flags, Kind, NodeId, Op, Opcode, PathCondition, Predicate, Rhs, Spec, Type,
    Width,
};
use crate::pairs::encode::{integer_intrinsic, integer_opcode};
use crate::pairs::listing::{Instruction, Note, Operand, has, number};

/// Beyond so many nodes, values become inputs.
const MAX_NODES: usize = 200;

pub struct Slice {
    pub spec: Spec,
    /// The lanes of its vectors, if it has any.
    lanes: Option<u32>,
    /// What the function has for the nodes that a right side may use.
    operands: FxHashMap<NodeId, Operand>,
}

struct Builder<'a> {
    draft: &'a Draft<'a>,
    lanes: Option<u32>,
    dag: Dag,
    nodes: FxHashMap<String, NodeId>,
    operands: FxHashMap<NodeId, Operand>,
    /// The instructions that have become operations, and the condition of each block.
    inside: Vec<usize>,
    reached: FxHashMap<usize, NodeId>,
    depth: usize,
}

fn lanes_of(ty: Type) -> Option<u32> {
    (ty != ty.scalar()).then(|| ty.lanes())
}

impl Slice {
    /// There is none for a root that is only part of another's, or is no integer operation.
    pub fn of(draft: &Draft, root: &Root) -> Option<Slice> {
        let lanes =
            lanes_of(root.ty.single().ok().filter(|ty| matches!(ty.scalar(), Type::Int(_)))?);
        let (nodes, operands, reached) = Default::default();
        let mut builder = Builder {
            draft,
            lanes,
            dag: Dag::default(),
            nodes,
            operands,
            inside: Vec::new(),
            reached,
            depth: 0,
        };
        let (mut conditions, f) = (Vec::new(), draft.f);
        let id = match root.value {
            Some(value) => {
                let inst = f.instruction_of(value).filter(|inst| builder.is_operation(inst))?;
                let mut users = draft.users(value);
                if users.next().is_some_and(|(_, user)| builder.is_operation(user))
                    && users.next().is_none()
                {
                    return None;
                }
                conditions.extend(lanes.is_none().then(|| builder.is_reached(inst.block)));
                builder.node(&inst.as_operand(value))
            }
            None if lanes.is_some() => return None,
            None => {
                let arms = draft
                    .returns()
                    .map(|ret| (builder.is_reached(ret.block), builder.node(&ret.operands[0])));
                let arms = arms.collect();
                builder.choice(arms)
            }
        };
        for (value, inst) in
            draft.flow.instructions(f).filter(|(_, inst)| inst.intrinsic() == Some("assume"))
        {
            let is_of_root = root.value.is_some() && inst.operands[0].value == root.value;
            if lanes.is_none()
                && !is_of_root
                && (draft.can_be_straight() || draft.is_available(value, root))
            {
                let arms = vec![
                    (builder.is_reached(inst.block), builder.node(&inst.operands[0])),
                    (id, builder.truth(true)),
                ];
                conditions.push(builder.choice(arms));
            }
        }
        Some(builder.finish(root, id, conditions))
    }

    pub fn edit(&self, draft: &Draft, rhs: &Rhs) -> Edit {
        let (mut edit, mut names, mut new) =
            (Edit::default(), draft.fresh_names(), FxHashMap::default());
        let ty = |width: Width| {
            self.lanes.map_or(width.to_string(), |lanes| format!("<{lanes} x {width}>"))
        };
        let operand = |id: NodeId, new: &FxHashMap<NodeId, String>, uses: &mut Vec<usize>| {
            let node = rhs.node(&self.spec, id);
            let text = match (
                node.as_constant().map(|bits| syntax::Operand::constant(node.width, bits)),
                self.operands.get(&id),
            ) {
                (Some(constant), _) if self.lanes.is_some() => format!("splat ({constant})"),
                (Some(constant), _) => constant.text,
                (None, Some(old)) => {
                    uses.extend(old.value);
                    old.text.clone()
                }
                (None, None) => new.get(&id).cloned().unwrap_or("poison".into()),
            };
            syntax::Operand { ty: ty(node.width), text }
        };
        for (at, node) in rhs.nodes.iter().enumerate() {
            let Some(op) = node.op() else { continue };
            let operands: Vec<_> =
                node.operands().iter().map(|&id| operand(id, &new, &mut edit.uses)).collect();
            let [name, pair] = [(); 2].map(|()| names.next().expect("endless names"));
            let (call, text) = Written::canonical(op, ty(node.width), &Vec::from_iter(&operands))
                .text(|| pair.clone());
            edit.lines.extend(
                call.map(|call| format!("{pair} = {call}"))
                    .into_iter()
                    .chain([format!("{name} = {text}")]),
            );
            edit.price += draft.model.price(op.code);
            new.insert(NodeId::new(self.spec.dag.len() + at), name);
        }
        edit.result = operand(rhs.result, &new, &mut edit.uses).text;
        edit
    }
}

impl<'a> Builder<'a> {
    fn finish(mut self, root: &Root, id: NodeId, conditions: Vec<NodeId>) -> Slice {
        let (draft, equals) = (self.draft, self.truth(true));
        for node in self.dag.ids().filter(|&node| node != id) {
            let operand = self.operands.get(&node);
            let is_available = |operand: &Operand| {
                operand.value.is_none_or(|value| draft.is_available(value, root))
            };
            self.dag[node].unavailable =
                self.dag[node].as_constant().is_none() && !operand.is_some_and(is_available);
            let may_go = |user: &Instruction| {
                !user.blocks.is_empty() && draft.can_be_straight() || root.value.is_none()
            };
            let mut users = operand
                .and_then(|operand| operand.value)
                .into_iter()
                .flat_map(|value| draft.users(value));
            self.dag[node].external =
                users.any(|(value, user)| !self.inside.contains(&value) && !may_go(user));
        }
        let conditions = conditions
            .into_iter()
            .filter(|&value| self.dag[value].as_constant() != Some(Bits::ONE));
        let conditions = conditions.map(|value| PathCondition { value, equals }).collect();
        Slice {
            spec: Spec { conditions, ..Spec::new(self.dag, id) },
            lanes: self.lanes,
            operands: self.operands,
        }
    }

    /// The width of an integer with the root's lanes.
    fn width(&self, operand: &crate::pairs::listing::Ty) -> Option<Width> {
        let ty = operand.single().ok().filter(|&ty| lanes_of(ty) == self.lanes)?;
        if let Type::Int(width) = ty.scalar() { Width::new(width) } else { None }
    }

    /// An instruction's operation and its operands.
    fn operation(&self, inst: &'a Instruction) -> Option<(Op, Vec<&'a Operand>)> {
        let (mut flags, mut operands) = (inst.flags().ok()?, Vec::from_iter(&inst.operands));
        let code = match (inst.opcode.as_str(), inst.intrinsic()) {
            ("icmp", _) => {
                let (code, is_exchanged) = Predicate::from_name(&inst.predicate, false)?.opcode();
                operands.rotate_left(is_exchanged.into());
                code
            }
            ("extractvalue", _) => {
                let call = self.draft.f.instruction_of(operands[0].value?)?;
                let code = integer_intrinsic(call.intrinsic()?)?;
                operands = Vec::from_iter(&call.operands);
                [code.wrapping_twin()?, code][inst.immediates[0] as usize]
            }
            (_, Some(name)) => integer_intrinsic(name)?,
            (name, None) => integer_opcode(name)?,
        };
        if code.allowed_flags() == Flags::POISON && operands.pop()?.splat()? == Bits::ONE {
            flags = Flags::POISON;
        }
        let are_integers =
            operands.iter().map(|own| &own.ty).chain([&inst.ty]).all(|ty| self.width(ty).is_some());
        are_integers.then_some((Op::new(code, flags), operands))
    }

    fn is_operation(&self, inst: &'a Instruction) -> bool {
        let is_join = inst.opcode == "phi" && !self.draft.flow.headers.contains(&inst.block);
        is_join && self.lanes.is_none() && self.width(&inst.ty).is_some()
            || self.operation(inst).is_some()
    }

    fn truth(&mut self, value: bool) -> NodeId {
        self.dag.constant(Width::BOOL, Bits::from(value))
    }

    /// The value of the first arm whose condition holds, or else that of the last.
    fn choice(&mut self, mut arms: Vec<(NodeId, NodeId)>) -> NodeId {
        let (_, last) = arms.pop().expect("an arm");
        arms.into_iter().rev().fold(last, |otherwise, (condition, value)| {
            match self.dag[condition].as_constant() {
                Some(bits) => [otherwise, value][usize::from(bits.bit(0))],
                None => self.dag.inst(
                    Opcode::Select,
                    self.dag[value].width,
                    &[condition, value, otherwise],
                ),
            }
        })
    }

    fn is_reached(&mut self, block: usize) -> NodeId {
        if let Some(&known) = self.reached.get(&block) {
            return known;
        }
        let (f, flow) = (self.draft.f, self.draft.flow);
        // A block that every path meets needs no condition, and any may do without.
        let is_certain = self.draft.returns().all(|ret| flow.dominates(block, ret.block))
            && self.draft.can_be_straight();
        let sources = flow.order.iter().filter(|&&from| {
            f.terminator(from).blocks.contains(&block) && !flow.is_back(from, block)
        });
        let mut is_reached = None;
        for &from in sources.filter(|_| !is_certain) {
            let (edge, truth) = (self.is_taken(from, block), self.truth(true));
            is_reached = Some(
                is_reached
                    .map_or(edge, |earlier| self.choice(vec![(earlier, truth), (edge, edge)])),
            );
        }
        let is_reached = is_reached.unwrap_or_else(|| self.truth(true));
        self.reached.insert(block, is_reached);
        is_reached
    }

    fn is_taken(&mut self, from: usize, to: usize) -> NodeId {
        let (end, is_reached) = (self.draft.f.terminator(from), self.is_reached(from));
        let Some((tested, cases)) = end.operands.split_first() else { return is_reached };
        let tested = self.node(tested);
        let mut leads = |target: usize| self.truth(end.blocks[target] == to);
        let condition = match end.opcode.as_str() {
            "br" if end.blocks[0] == end.blocks[1] => return is_reached,
            "br" if end.blocks[0] == to => tested,
            "br" => {
                let no = leads(0);
                self.dag.inst(Opcode::Eq, Width::BOOL, &[tested, no])
            }
            _ => {
                let is_default = end.blocks[0] == to;
                let (test, join) =
                    if is_default { (Opcode::Ne, Opcode::And) } else { (Opcode::Eq, Opcode::Or) };
                let mut condition = None;
                for (case, _) in cases
                    .iter()
                    .zip(&end.blocks[1..])
                    .filter(|(_, target)| (**target == to) != is_default)
                {
                    let case = self.node(case);
                    let own = self.dag.inst(test, Width::BOOL, &[tested, case]);
                    condition =
                        Some(condition.map_or(own, |earlier| {
                            self.dag.inst(join, Width::BOOL, &[earlier, own])
                        }));
                }
                condition.unwrap_or_else(|| self.truth(true))
            }
        };
        let no = self.truth(false);
        self.choice(vec![(is_reached, condition), (no, no)])
    }

    /// The node of an operand that is an integer with the root's lanes.
    fn node(&mut self, operand: &Operand) -> NodeId {
        let (key, width) = (
            format!("{} {}", operand.ty.text, operand.text),
            self.width(&operand.ty).expect("an integer"),
        );
        if let Some(&known) = self.nodes.get(&key) {
            return known;
        }
        let (f, flow) = (self.draft.f, self.draft.flow);
        let inst = operand.value.and_then(|value| f.instruction_of(value));
        let has_room = self.dag.len() + self.depth < MAX_NODES;
        self.depth += 1;
        let id = match (operand.splat(), inst.filter(|inst| has_room && self.is_operation(inst))) {
            (Some(bits), _) => self.dag.constant(width, bits),
            (_, Some(inst)) => {
                self.inside.extend(operand.value);
                match self.operation(inst) {
                    Some((op, operands)) => {
                        self.inside.extend(
                            inst.operands[0].value.filter(|_| inst.opcode == "extractvalue"),
                        );
                        let operands: Vec<NodeId> =
                            operands.into_iter().map(|own| self.node(own)).collect();
                        self.dag.inst(op, width, &operands)
                    }
                    None => {
                        let entries = inst
                            .blocks
                            .iter()
                            .zip(&inst.operands)
                            .filter(|(from, _)| flow.is_reached(**from));
                        let arms = entries
                            .map(|(&from, own)| (self.is_taken(from, inst.block), self.node(own)))
                            .collect();
                        self.choice(arms)
                    }
                }
            }
            _ => self.dag.var(width, self.facts(operand, inst)),
        };
        self.depth -= 1;
        self.nodes.insert(key, id);
        if matches!(self.dag[id].kind, Kind::Var(_) | Kind::Inst(..)) {
            self.operands.entry(id).or_insert_with(|| operand.clone());
        }
        id
    }

    fn facts(&self, operand: &Operand, inst: Option<&Instruction>) -> Facts {
        let notes: Vec<Note> = match (inst, operand.value) {
            (Some(inst), _) => inst
                .call
                .iter()
                .flat_map(|call| &call.own.result)
                .chain(&inst.metadata)
                .cloned()
                .collect(),
            (None, Some(value)) => self.draft.f.attributes.parameters[value].clone(),
            (None, None) => Vec::new(),
        };
        let range =
            notes.iter().find(|note| note.name == "range").and_then(
                |note| match &note.numbers[..] {
                    [low, high] if low != high => number(low).ok().zip(number(high).ok()),
                    _ => None,
                },
            );
        let is_defined = has(&notes, "noundef");
        Facts { range, maybe_poison: !is_defined, maybe_undef: !is_defined, ..Facts::default() }
    }
}
