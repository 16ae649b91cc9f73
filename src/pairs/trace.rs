//! What the functions of a graph do at one point, for people to read.

use super::encode::{Body, Encoder};
use super::listing::{Function, Scalar, Ty};
use super::values;
use crate::circuit::{Point, Wire};
use crate::typed::Id;

/// A named value.
#[derive(Clone, Debug)]
pub struct Shown {
    /// With its `%`. A call with no result has its text here, and no type.
    pub name: String,
    pub ty: String,
    /// As `simmer eval` reads it, and with its other readings.
    pub plain: String,
    pub annotated: String,
}

/// How a run ends.
#[derive(Clone, Debug)]
pub enum End {
    /// With a value, unless the function has no result.
    Returns(Option<Shown>),
    /// At this instruction or parameter.
    Undefined(String),
    /// In this call, which does not return.
    Stops(String),
}

#[derive(Clone, Debug)]
pub struct Run {
    /// The instructions that ran, in order.
    pub values: Vec<Shown>,
    pub end: End,
}

/// Arguments on which the target does what the source cannot.
#[derive(Clone, Debug)]
pub struct Counterexample {
    /// The name of the check that failed, and what that means.
    pub check: &'static str,
    pub reason: String,
    pub arguments: Vec<Shown>,
    pub source: Run,
    pub target: Run,
}

/// Reads values off a point.
pub struct Tracer<'a, 'c> {
    pub encoder: &'a mut Encoder<'c>,
    pub point: Point,
}

impl Tracer<'_, '_> {
    pub fn holds(&mut self, truth: Wire) -> bool {
        self.encoder.c.holds(truth, &mut self.point)
    }

    fn scalars(&mut self, id: Id) -> Vec<Scalar> {
        let lanes = self.encoder.graph.seen(id).lanes;
        let wires: Vec<Wire> = lanes.iter().flat_map(|lane| [lane.bits, lane.poison]).collect();
        self.encoder.c.evaluate(&mut self.point, &wires);
        let scalar = |lane: &[Wire]| match self.point.is_true(lane[1]) {
            true => Scalar::Poison,
            false => Scalar::Bits(self.point.get(lane[0])),
        };
        wires.chunks(2).map(scalar).collect()
    }

    fn shown(&mut self, name: &str, ty: &Ty, fields: &[Id]) -> Shown {
        let scalars: Vec<Scalar> = fields.iter().flat_map(|&id| self.scalars(id)).collect();
        shown(name, ty, &scalars)
    }

    pub fn arguments(&mut self, f: &Function) -> Vec<Shown> {
        let mut all = Vec::new();
        for (parameter, input) in f.parameters.iter().zip(self.encoder.arguments.clone()) {
            let mut scalars = Vec::new();
            for (id, are_undef) in input.plain {
                let mut lanes = self.scalars(id);
                let undef =
                    lanes.iter_mut().zip(are_undef).filter(|(_, is_undef)| self.holds(*is_undef));
                undef.for_each(|(lane, _)| *lane = Scalar::Undef);
                scalars.extend(lanes);
            }
            all.push(shown(&parameter.text, &parameter.ty, &scalars));
        }
        all
    }

    /// The run of a function. Of a value that is undef it shows one reading.
    pub fn run(&mut self, f: &Function, body: &Body) -> Run {
        let (mut values, mut last) = (Vec::new(), String::new());
        for step in &body.steps {
            if self.scalars(step.is_reached) != [Scalar::Bits(crate::ir::Bits::ONE)] {
                continue;
            }
            let inst = f.instruction_of(step.value);
            last = match inst {
                Some(inst) => inst.text.split_whitespace().collect::<Vec<_>>().join(" "),
                None => f.parameters[step.value].text.clone(),
            };
            let risks: Vec<Wire> =
                step.risks.iter().map(|&id| self.encoder.graph.seen(id).ub).collect();
            if risks.into_iter().any(|ub| self.holds(ub)) {
                return Run { values, end: End::Undefined(last) };
            }
            match inst {
                Some(inst) if inst.opcode == "ret" => {
                    let result =
                        inst.operands.first().map(|_| self.shown("", &f.result, &body.result));
                    return Run { values, end: End::Returns(result) };
                }
                Some(inst) if !inst.name.is_empty() => {
                    values.push(self.shown(&inst.name, &inst.ty, &step.fields))
                }
                Some(inst) if inst.is_event() => {
                    let [ty, plain, annotated] = Default::default();
                    values.push(Shown { name: last.clone(), ty, plain, annotated });
                }
                _ => {}
            }
        }
        Run { values, end: End::Stops(last) }
    }
}

fn shown(name: &str, ty: &Ty, scalars: &[Scalar]) -> Shown {
    let [plain, annotated] = values::show(ty, scalars);
    Shown { name: name.into(), ty: ty.text.clone(), plain, annotated }
}
