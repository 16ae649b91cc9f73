//! Edits for what a spec cannot hold: an earlier value, a constant or one instruction in the place of
//! arithmetic on floats, and one shuffle in the place of several.

use super::edit::{Draft, Edit, Root, price_of};
use crate::emit::syntax::{self, Form, Instruction as Written};
use crate::ir::{Predicate, Type};
use crate::pairs::listing::{Instruction, Operand};

/// The most values and constants before a root that guesses are built from.
const MAX_OPERANDS: usize = 12;
/// How far the origin of a lane is followed.
const MAX_MOVES: usize = 64;

const UNARY: [(&str, Form); 2] = [("fneg", Form::Listed), ("fabs", Form::Intrinsic)];
/// With whether each commutes.
const BINARY: [(&str, Form, bool); 8] = [
    ("copysign", Form::Intrinsic, false),
    ("minnum", Form::Intrinsic, true),
    ("maxnum", Form::Intrinsic, true),
    ("minimum", Form::Intrinsic, true),
    ("maximum", Form::Intrinsic, true),
    ("fadd", Form::Binary, true),
    ("fmul", Form::Binary, true),
    ("fsub", Form::Binary, false),
];

fn is_float(ty: Type) -> bool {
    matches!(ty.scalar(), Type::Float(_))
}

pub fn of(draft: &Draft, root: &Root) -> Vec<Edit> {
    let Some((ty, inst)) =
        root.ty.single().ok().zip(root.value.and_then(|value| draft.f.instruction_of(value)))
    else {
        return Vec::new();
    };
    let near = near(draft, root, inst);
    let has_floats = is_float(ty) || near.iter().any(|(_, ty)| is_float(*ty));
    let mut edits = Vec::from_iter(shuffle(draft, root, ty));
    // The search for integers has tried the rest.
    if !has_floats
        && !matches!(
            inst.opcode.as_str(),
            "bitcast" | "extractelement" | "insertelement" | "shufflevector"
        )
    {
        return edits;
    }
    let name = draft.fresh_names().next().expect("endless names");
    let new = |operation: &'static str, form, keywords: &str, operands: &[&Operand]| {
        let spelled: Vec<_> = operands
            .iter()
            .map(|own| syntax::Operand { ty: &own.ty.text, text: own.text.clone() })
            .collect();
        let mut written = Written::new(operation, form, &root.ty.text, &Vec::from_iter(&spelled));
        written.keywords = keywords.into();
        let (lines, price) = (
            vec![format!("{name} = {}", written.text(String::new).1)],
            price_of(operation, draft.model),
        );
        Edit {
            lines,
            result: name.clone(),
            uses: operands.iter().filter_map(|own| own.value).collect(),
            price,
        }
    };
    let alike = || near.iter().filter(|(_, own)| *own == ty).map(|(operand, _)| operand);
    let existing = |text: &str, value: Option<usize>| Edit {
        result: text.into(),
        uses: Vec::from_iter(value),
        ..Edit::default()
    };
    edits.extend(alike().map(|own| existing(&own.text, own.value)));
    edits.push(existing("zeroinitializer", None));
    let splat = |text: &str| {
        if ty == ty.scalar() { text.into() } else { format!("splat ({} {text})", ty.scalar()) }
    };
    edits.extend((ty.scalar() == Type::BOOL).then(|| existing(&splat("true"), None)));

    for (at, (a, from)) in near.iter().enumerate().filter(|(_, (a, _))| a.value.is_some()) {
        let has_lanes =
            from.lanes() == ty.lanes() && (*from == from.scalar()) == (ty == ty.scalar());
        let casts: &[&str] = match (from.scalar(), ty.scalar()) {
            (Type::Int(_), Type::Float(_)) => &["uitofp", "sitofp"],
            (Type::Float(_), Type::Int(2..)) => &["fptoui", "fptosi"],
            (Type::Float(_), Type::Float(_)) if from.width() < ty.width() => &["fpext"],
            (Type::Float(_), Type::Float(_)) if from.width() > ty.width() => &["fptrunc"],
            (Type::Int(from), Type::Int(to)) if from < to => &["zext", "sext"],
            (Type::Int(from), Type::Int(to)) if from > to => &["trunc"],
            _ => &[],
        };
        edits
            .extend(casts.iter().filter(|_| has_lanes).map(|cast| new(cast, Form::Cast, "", &[a])));
        let is_plain = from.scalar() != Type::Pointer && ty.scalar() != Type::Pointer;
        edits.extend(
            (is_plain && *from != ty && from.width() == ty.width())
                .then(|| new("bitcast", Form::Cast, "", &[a])),
        );
        if from.scalar() == Type::BOOL && (has_lanes || *from == Type::BOOL) && is_float(ty) {
            let arms =
                alike().flat_map(|x| alike().filter(move |y| x != *y).map(move |y| [a, x, y]));
            edits.extend(arms.map(|operands| new("select", Form::Listed, "", &operands)));
        }
        if !is_float(*from) || !has_lanes {
            continue;
        }
        edits.extend(
            UNARY
                .iter()
                .filter(|_| *from == ty)
                .map(|&(operation, form)| new(operation, form, "", &[a])),
        );
        for (other, (b, _)) in near.iter().enumerate().filter(|(_, (_, own))| own == from) {
            let is_first = other >= at || b.value.is_none();
            for &(operation, form, commutes) in BINARY.iter().filter(|_| *from == ty) {
                edits.extend((is_first || !commutes).then(|| new(operation, form, "", &[a, b])));
                edits.extend(
                    (b.value.is_none() && !commutes).then(|| new(operation, form, "", &[b, a])),
                );
            }
            // The first and the last predicate are constants.
            let predicates = Predicate::all(true)
                .into_iter()
                .take(15)
                .skip(1)
                .filter(|_| is_first && ty.scalar() == Type::BOOL);
            edits.extend(predicates.map(|predicate| {
                new("fcmp", Form::Binary, &format!(" {}", predicate.name(true)), &[a, b])
            }));
        }
    }
    let is_same = |edit: &Edit| {
        edit.lines.iter().any(|line| {
            line.split_once(" = ").map(|x| x.1) == inst.text.split_once(" = ").map(|x| x.1)
        })
    };
    edits.retain(|edit| !is_same(edit));
    edits
}

/// What a root is computed from and could use, the nearest first.
fn near(draft: &Draft, root: &Root, inst: &Instruction) -> Vec<(Operand, Type)> {
    let (mut all, mut next): (Vec<&Operand>, usize) = (Vec::new(), 0);
    let mut user = Some(inst);
    while all.len() < 2 * MAX_OPERANDS {
        for operand in user.iter().flat_map(|user| &user.operands) {
            all.extend((!all.contains(&operand)).then_some(operand));
        }
        let Some(operand) = all.get(next) else { break };
        (user, next) = (operand.value.and_then(|value| draft.f.instruction_of(value)), next + 1);
    }
    let is_usable = |operand: &&Operand| {
        operand.value.map_or(operand.splat().is_some(), |value| draft.is_available(value, root))
    };
    let typed = all
        .into_iter()
        .filter(is_usable)
        .filter_map(|operand| Some((operand.clone(), operand.ty.single().ok()?)));
    typed.take(MAX_OPERANDS).collect()
}

/// The value and the bit that a bit of `operand` is moved from, or none for poison.
fn origin(draft: &Draft, operand: &Operand, bit: u32, moves: usize) -> Option<(Operand, u32)> {
    let here = || (operand.text != "poison").then(|| (operand.clone(), bit));
    let inst = operand.value.and_then(|value| draft.f.instruction_of(value)).filter(|_| moves > 0);
    let Some((inst, first)) =
        inst.and_then(|inst| Some((inst, inst.operands.first()?.ty.single().ok()?)))
    else {
        return here();
    };
    let width = first.scalar().width();
    let index =
        inst.operands.last().and_then(Operand::splat).and_then(|bits| u32::try_from(bits).ok());
    let (from, bit) = match (inst.opcode.as_str(), index.filter(|&index| index < first.lanes())) {
        ("bitcast", _) => (0, bit),
        ("extractelement", Some(index)) => (0, index * width + bit),
        ("insertelement", Some(index)) if bit / width == index => (1, bit % width),
        ("insertelement", Some(_)) => (0, bit),
        ("shufflevector", _) => {
            let lane = u32::try_from(inst.immediates[(bit / width) as usize]).ok()?;
            ((lane / first.lanes()) as usize, lane % first.lanes() * width + bit % width)
        }
        _ => return here(),
    };
    origin(draft, &inst.operands[from], bit, moves - 1)
}

/// One shuffle, and a cast if need be, where all lanes are moved from two vectors of one type.
fn shuffle(draft: &Draft, root: &Root, ty: Type) -> Option<Edit> {
    let own = draft.operand(root.value?);
    let step = |at: u32| origin(draft, &own, at, MAX_MOVES);
    let (first, _) = (0..ty.width()).step_by(ty.scalar().width() as usize).find_map(step)?;
    let from = first.ty.single().ok().filter(|&from| from != from.scalar() && first != own)?;
    let (width, mut sources, mut mask) = (from.scalar().width(), vec![first.clone()], Vec::new());
    for at in (0..ty.width()).step_by(width as usize).filter(|_| ty.width().is_multiple_of(width)) {
        let Some((source, bit)) = step(at) else {
            mask.push("i32 poison".into());
            continue;
        };
        sources.extend((!sources.contains(&source)).then(|| source.clone()));
        let place = sources
            .iter()
            .position(|own| *own == source)
            .filter(|&place| place < 2 && source.ty == first.ty)?;
        mask.push(format!("i32 {}", place as u32 * from.lanes() + bit / width));
    }
    let (lanes, mut names, vector) =
        (std::num::NonZero::new(mask.len())?, draft.fresh_names(), &first.ty.text);
    let (second, mask) = (sources.get(1).map_or("poison", |own| &own.text), mask.join(", "));
    let mut result = names.next()?;
    let mut lines = vec![format!(
        "{result} = shufflevector {vector} {}, {vector} {second}, <{lanes} x i32> <{mask}>",
        first.text
    )];
    let shuffled = format!("<{lanes} x {}>", from.scalar());
    if shuffled != root.ty.text {
        let cast = std::mem::replace(&mut result, names.next()?);
        lines.push(format!("{result} = bitcast {shuffled} {cast} to {}", root.ty.text));
    }
    let uses = sources.iter().filter_map(|own| own.value).collect();
    Some(Edit { lines, result, uses, price: price_of("shufflevector", draft.model) })
}
