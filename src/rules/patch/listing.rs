//! The text of a lit test: functions, with check lines as `update_test_checks.py` writes them.

use std::collections::BTreeSet;
use std::fmt;

use super::case::Case;
use super::program::Branch;
use crate::emit::syntax::{Instruction, Operand, list, range_attribute};
use crate::ir::{Bits, Facts, Flags, Kind, Node, NodeId, Op, Opcode, Predicate, Width};

/// Whether a function works on scalars, or on vectors of two lanes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Lanes {
    Scalar,
    Splat,
    /// The lanes of each constant differ.
    Unequal,
}

impl Lanes {
    /// Whether a case can be written for vectors.
    pub fn suit(case: &Case) -> bool {
        !case.program.dag.nodes().iter().filter_map(|node| node.facts()).any(needs_assume)
    }
}

/// A `range` attribute is lost behind the instructions that would fix some bits.
fn needs_assume(facts: &Facts) -> bool {
    (facts.range.is_some() || facts.non_zero) && !(facts.known_zero | facts.known_one).is_zero()
}

#[derive(Default)]
pub struct Listing {
    declarations: BTreeSet<String>,
    functions: String,
}

impl fmt::Display for Listing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.declarations.is_empty() {
            writeln!(f)?;
        }
        self.declarations.iter().try_for_each(|line| writeln!(f, "{line}"))?;
        f.write_str(&self.functions)
    }
}

impl Listing {
    /// Adds the function `before`, which is expected to become `after`.
    pub fn add(&mut self, name: &str, comment: &str, before: &Case, after: &Case, lanes: Lanes) {
        let [code, checks] = [(before, false), (after, true)].map(|(case, is_check)| {
            let declarations = &mut self.declarations;
            Writer { case, lanes, is_check, lines: Vec::new(), declarations }.function()
        });
        let head = format!("define {} @{name}(", code.result);
        let mut text = format!("\n; {comment}\n{head}{}) {{\n", code.parameters);
        text += &format!("; CHECK-LABEL: {head}\n; CHECK-SAME: {}) {{\n", checks.parameters);
        for line in checks.lines.iter().filter(|line| !line.is_empty()) {
            let directive = if line.ends_with(':') { "CHECK:     " } else { "CHECK-NEXT:" };
            text += &format!("; {directive}  {line}\n");
        }
        self.functions += &format!("{text};\n{}\n}}\n", code.lines.join("\n"));
    }
}

struct Text {
    result: String,
    parameters: String,
    lines: Vec<String>,
}

struct Writer<'a> {
    case: &'a Case,
    lanes: Lanes,
    /// Names are FileCheck's variables.
    is_check: bool,
    lines: Vec<String>,
    declarations: &'a mut BTreeSet<String>,
}

impl Writer<'_> {
    fn function(mut self) -> Text {
        let Case { program, result, .. } = self.case;
        let (dag, branches, phi) = (&program.dag, &program.conditions, program.phi());
        let shared = dag.ids().filter(|&id| dag[id].external);
        let is_live =
            dag.reachable(shared.chain(branches.iter().map(|it| it.value)).chain([*result]));
        let has_blocks = !branches.is_empty() || phi.is_some();
        self.lines.extend(has_blocks.then(|| "entry:".to_owned()));
        let parameter = |(id, node): (NodeId, &Node)| match &node.kind {
            Kind::Var(facts) => Some(self.input(id, facts, is_live[id.index()])),
            Kind::Block(_) => Some(format!("{} {}", node.width, self.defined(&self.operand(id)))),
            _ => None,
        };
        let parameters = list(dag.iter().filter_map(parameter));

        // All that the phi or a branch reads comes first, so it is there for the target too.
        let follows_phi = |id: NodeId| phi.is_some_and(|phi| dag.reachable([id])[phi.index()]);
        let source = dag.ids().take(self.case.source_len);
        let is_tested = dag.reachable(branches.iter().map(|it| it.value).chain(phi));
        let (early, late): (Vec<_>, Vec<_>) =
            source.partition(|&id| is_tested[id.index()] && !follows_phi(id));
        let mut pending: Vec<NodeId> =
            late.into_iter().chain(dag.ids().skip(self.case.source_len)).collect();
        pending.retain(|id| is_live[id.index()]);
        early.into_iter().filter(|id| is_live[id.index()]).for_each(|id| self.instruction(id));
        let at_root = branches.iter().filter(|branch| branch.edge.is_none());
        let (after, before): (Vec<_>, Vec<_>) = at_root.partition(|it| follows_phi(it.value));
        (1..)
            .zip(before)
            .for_each(|(number, branch)| self.branch(branch, &format!("then{number}")));
        phi.into_iter().for_each(|phi| self.join(phi, is_live[phi.index()]));
        pending.extract_if(.., |id| is_tested[id.index()]).for_each(|id| self.instruction(id));
        (1..).zip(after).for_each(|(number, branch)| self.branch(branch, &format!("next{number}")));
        pending.into_iter().for_each(|id| self.instruction(id));

        self.lines.push(format!("  ret {}", self.operand(*result)));
        let width = dag[*result].width;
        if !branches.is_empty() {
            self.label("exit");
            self.lines.push(format!("  ret {}", self.constant(width, Bits::ZERO)));
        }
        Text { result: self.ty(width), parameters, lines: self.lines }
    }

    fn label(&mut self, name: &str) {
        self.lines.extend([String::new(), format!("{name}:")]);
    }

    /// Goes on in the block `next` if the branch goes its way, and else leaves.
    fn branch(&mut self, branch: &Branch, next: &str) {
        self.jump(Some(branch), next);
        self.label(next);
    }

    fn jump(&mut self, branch: Option<&Branch>, next: &str) {
        self.lines.push(branch.map_or(format!("  br label %{next}"), |branch| {
            let [yes, no] = if branch.outcome { [next, "exit"] } else { ["exit", next] };
            format!("  br {}, label %{yes}, label %{no}", self.operand(branch.value))
        }));
    }

    /// Takes the edge that a parameter names, past its conditions, into the block of the phi.
    fn join(&mut self, phi: NodeId, is_live: bool) {
        let program = &self.case.program;
        let (&block, values) =
            program.dag[phi].operands().split_first().expect("a phi has a block");
        let (edge, width) = (self.operand(block), program.dag[block].width);
        if values.len() == 2 {
            self.lines.push(format!("  br {edge}, label %edge1, label %edge0"));
        } else {
            self.lines.push(format!("  switch {edge}, label %edge0 ["));
            let case =
                |number| format!("    {}, label %edge{number}", Operand::number(width, number));
            self.lines.extend((1..values.len() as u32).map(case).chain(["  ]".to_owned()]));
        }
        let mut entries = Vec::new();
        for (number, &value) in values.iter().enumerate() {
            let mut own: Vec<_> =
                program.conditions.iter().filter(|it| it.edge == Some(number)).collect();
            let (last, mut name) = (own.pop(), format!("edge{number}"));
            self.label(&name);
            for branch in own {
                name += ".then";
                self.branch(branch, &name);
            }
            self.jump(last, "join");
            entries.push(format!("[ {}, %{name} ]", self.operand(value).text));
        }
        self.label("join");
        if is_live {
            let value = self.operand(phi);
            self.lines.push(format!(
                "  {} = phi {} {}",
                self.defined(&value),
                value.ty,
                list(entries)
            ));
            self.other_use(phi);
        }
    }

    fn ty(&self, width: Width) -> String {
        if self.lanes == Lanes::Scalar { width.to_string() } else { format!("<2 x {width}>") }
    }

    fn value(&self, width: Width, name: &str) -> Operand<String> {
        let variable = || format!("[[{}]]", name.to_uppercase().replace('.', "_"));
        Operand {
            ty: self.ty(width),
            text: if self.is_check { variable() } else { format!("%{name}") },
        }
    }

    /// A value's name at the place that defines it.
    fn defined(&self, value: &Operand<String>) -> String {
        value.text.replace("]]", ":%.*]]")
    }

    fn constant(&self, width: Width, bits: Bits) -> Operand<String> {
        let lane = Operand::constant(width, bits);
        let text = match self.lanes {
            Lanes::Scalar => lane.text,
            _ if bits.is_zero() => "zeroinitializer".to_owned(),
            _ => format!("splat ({lane})"),
        };
        Operand { ty: self.ty(width), text }
    }

    fn operand(&self, id: NodeId) -> Operand<String> {
        let (program, width) = (&self.case.program, self.case.program.dag[id].width);
        match program.dag[id].as_constant() {
            Some(bits) if self.lanes == Lanes::Unequal => {
                let lanes = [bits, bits ^ Bits::ONE].map(|lane| Operand::constant(width, lane));
                Operand { ty: self.ty(width), text: format!("<{}>", list(lanes)) }
            }
            Some(bits) => self.constant(width, bits),
            None => self.value(width, &program.names[&id]),
        }
    }

    /// Gives an input's parameter, and writes the instructions from which LLVM learns its facts.
    fn input(&mut self, id: NodeId, facts: &Facts, is_live: bool) -> String {
        let (name, width) = (&self.case.program.names[&id], self.case.program.dag[id].width);
        let Facts { known_zero, known_one, sign_bits, .. } = *facts;
        let mut steps = vec![
            (facts.power_of_two, Op::new(Opcode::Shl, Flags::NUW), Bits::ONE),
            (sign_bits > 1, Opcode::AShr.into(), Bits::from(sign_bits.saturating_sub(1))),
            (!known_zero.is_zero(), Opcode::And.into(), !known_zero & width.mask()),
            (!known_one.is_zero(), Opcode::Or.into(), known_one),
        ];
        steps.retain(|step| step.0 && !needs_assume(facts));
        let stage =
            |number| if number == steps.len() { name.clone() } else { format!("{name}.{number}") };
        let stages: Vec<_> =
            (0..=steps.len()).map(|number| self.value(width, &stage(number))).collect();
        for (&(_, op, bits), pair) in steps.iter().zip(stages.windows(2)).filter(|_| is_live) {
            let mut operands = [pair[0].clone(), self.constant(width, bits)];
            operands.rotate_left((op.code == Opcode::Shl).into());
            self.define(&pair[1], op, &operands, false);
        }
        if needs_assume(facts) {
            let bits = self.value(width, &format!("{name}.bits"));
            let known = self.value(Width::BOOL, &format!("{name}.known"));
            let [mask, ones] =
                [known_zero | known_one, known_one].map(|it| self.constant(width, it));
            self.define(&bits, Opcode::And.into(), &[stages[0].clone(), mask], false);
            self.define(&known, Opcode::Eq.into(), &[bits, ones], false);
            self.lines.push(format!("  call void @llvm.assume({known})"));
        }
        let range = facts.range.or(facts.non_zero.then_some((Bits::ONE, Bits::ZERO)));
        let range = range.map(|range| range_attribute(width, range)).unwrap_or_default();
        format!("{}{range} {}", self.ty(width), self.defined(&stages[0]))
    }

    fn instruction(&mut self, id: NodeId) {
        let program = &self.case.program;
        let Kind::Inst(op, operands) = &program.dag[id].kind else { return };
        let operands: Vec<_> = operands.iter().map(|&operand| self.operand(operand)).collect();
        let result = self.operand(id);
        self.define(&result, *op, &operands, program.reversed.contains(&id));
        self.other_use(id);
    }

    fn other_use(&mut self, id: NodeId) {
        if self.case.program.dag[id].external {
            let result = self.operand(id);
            let callee = format!("void @use.{}", result.ty.replace("<2 x ", "v2").replace('>', ""));
            self.declarations.insert(format!("declare {callee}({})", result.ty));
            self.lines.push(format!("  call {callee}({result})"));
        }
    }

    fn define(
        &mut self,
        result: &Operand<String>,
        op: Op,
        operands: &[Operand<String>],
        is_reversed: bool,
    ) {
        let mut operands = Vec::from_iter(operands);
        operands.rotate_left(is_reversed.into());
        let mut instruction = Instruction::of(op, result.ty.clone(), &operands);
        if let Some(order) = Predicate::of(op.code).filter(|_| is_reversed) {
            instruction.keywords =
                instruction.keywords.replace(order.name(false), order.swapped().name(false));
        }
        let pair = result.text.replace("[[", "[[PAIR_").replace('%', "%pair.");
        let pair = Operand { ty: String::new(), text: pair };
        let (call, text) = instruction.text(|| pair.text.clone());
        for (value, text) in call.map(|call| (&pair, call)).into_iter().chain([(result, text)]) {
            self.lines.push(format!("  {} = {text}", self.defined(value)));
        }
    }
}
