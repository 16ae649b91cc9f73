//! Says why each of a function's checks stays, and which assertion would remove most: `SIMMER_CHECKS`.

use std::fs::OpenOptions;
use std::io::{self, Write};
use std::path::Path;

use super::checks::task;
use super::extract::{Check, Claim, Flow, Lemma, Relation, compared, decode, is_never_undef};
use super::guard::Timing;
use super::llvm::{Function, LlvmOpcode::*, Value};
use super::process::Settings;
use super::search::{Prover, Recipes, Searches, Task};
use crate::checks::{Cause, Remaining, Suggestion};
use crate::ir::{Bits, Opcode, Rhs};
use crate::prove::{self, Budget, Counterexample, Effort, Verdict};

/// The work for one counterexample: some 40 ms.
const WORK: u32 = 200_000;
/// The most assertions that are tried on one function, and the most values that a reason names.
const MAX_SUPPOSED: usize = 16;
const MAX_SHOWN: usize = 4;
/// How many operations deep a value with no name is spelled out.
const MAX_DEPTH: u32 = 3;

struct Explainer<'a, 'f> {
    function: &'f Function<'f>,
    flow: Flow<'f>,
    settings: &'a Settings,
    timing: Timing,
    /// The checks that a branch decides, each with the truth on which it passes.
    tasks: Vec<Task<'f>>,
    passes: Vec<bool>,
}

/// Appends the function's checks to `path`. `exemption` says why the pass left it alone, if it did.
pub fn record(
    function: &Function,
    exemption: Option<&str>,
    timing: Timing,
    settings: &Settings,
    path: &Path,
) -> io::Result<()> {
    let flow = Flow::of(function);
    let checks = Check::all(function.body().calls(), |block| flow.is_reachable(block));
    let (mut tasks, mut passes) = (Vec::new(), Vec::new());
    let mut positions = Vec::new();
    for check in &checks {
        let guard = check.guard.filter(|_| exemption.is_none());
        let own = guard.and_then(|(branch, truth)| Some((task(&flow, branch)?, truth)));
        positions.push(own.is_some().then_some(tasks.len()));
        tasks.extend(own.iter().map(|own| own.0.clone()));
        passes.extend(own.map(|own| own.1));
    }
    let explainer = Explainer { function, flow, settings, timing, tasks, passes };
    let (is_proved, claims) = explainer.decide(None);
    let (suggestion, is_helped) = explainer.suggest(&checks, &is_proved, &claims).unzip();
    let mut lines = Vec::new();
    for (check, position) in checks.iter().zip(positions) {
        let (cause, reason) = match (exemption, check.guard.zip(position)) {
            (Some(cause), _) => (Cause::Limit, format!("the function is skipped: {cause}")),
            (_, None) => (Cause::Limit, "no single condition decides it".to_owned()),
            (_, Some((guard, position))) => explainer.reason(guard, &claims[position]),
        };
        let place = check.guard.map_or(check.call, |guard| guard.0);
        // Calls that LLVM has merged have no line.
        let has_line = check.call.debug_place().is_some_and(|(_, [line, _])| line > 0);
        let is_helped =
            is_helped.as_ref().zip(position).is_some_and(|(all, position)| all[position]);
        let remaining = Remaining {
            symbol: function.name(),
            kind: check.kind,
            frames: if has_line { check.call } else { place }.debug_frames(),
            frequency: place.block().map_or(0.0, |block| function.frequency(block)),
            cause,
            reason,
            suggestion: suggestion.clone().filter(|_| is_helped),
        };
        serde_json::to_writer(&mut lines, &remaining)?;
        lines.push(b'\n');
    }
    // One write, so that the lines of parallel compilers do not mix.
    OpenOptions::new().append(true).create(true).open(path)?.write_all(&lines)
}

impl<'f> Explainer<'_, 'f> {
    /// Which checks are proved to pass, and the last claim about each. The proofs have a budget of their
    /// own, so that they change nothing in the build.
    fn decide(&self, supposed: Option<Lemma<'f>>) -> (Vec<bool>, Vec<Claim<'f>>) {
        let mut searches = Searches::default();
        let mut recipes = Recipes::new(self.settings, self.timing, &mut searches);
        recipes.earn_for_checks(self.tasks.len());
        let mut prover = Prover::new(self.function, &self.flow, &mut recipes);
        supposed.into_iter().for_each(|lemma| prover.suppose(lemma));
        let truths = prover.decide(&self.tasks).into_iter().zip(&self.passes);
        let is_proved = truths.map(|(truth, &passes)| truth == Some(passes)).collect();
        (is_proved, self.tasks.iter().map(|task| prover.claim(task)).collect())
    }

    fn reason(&self, (branch, passes): (Value<'f>, bool), claim: &Claim<'f>) -> (Cause, String) {
        let (rhs, budget) =
            (Rhs::constant(&claim.spec, Bits::from(passes)), Budget { work: WORK, deadline: None });
        match prove::refines_any_choice(&claim.spec, &rhs, budget, &mut Effort::default()) {
            Verdict::Valid => (
                Cause::Limit,
                "it cannot fail, but the file's budget for proofs or trials did not reach it"
                    .into(),
            ),
            Verdict::Unknown => (Cause::Limit, "the proof ran out of its budget".into()),
            Verdict::Invalid(found) => failure(branch.operand(0), passes, claim, &found),
        }
    }

    /// The comparison of arguments that removes most checks, if that is several or one in a loop.
    fn suggest(
        &self,
        checks: &[Check<'f>],
        is_proved: &[bool],
        claims: &[Claim<'f>],
    ) -> Option<(Suggestion, Vec<bool>)> {
        let truths = checks.iter().filter_map(|check| check.guard?.0.tested_value());
        let constants =
            truths.flat_map(compared).map(|bound| bound.0).filter(|own| own.is_int_constant());
        let values = claims.iter().flat_map(|claim| &claim.values).map(|own| own.0);
        let is_named = |value: &Value<'f>| {
            value.is_argument()
                && value.source_name().is_some()
                && is_never_undef(self.function, *value)
        };
        let mut terms = Vec::new();
        for term in values.filter(is_named).chain(constants) {
            terms.extend((term.int_width().is_some() && !terms.contains(&term)).then_some(term));
        }
        let pairs = terms.iter().flat_map(|&low| terms.iter().map(move |&high| [low, high]));
        let pairs = pairs.filter(|[low, high]| low != high && low.ty() == high.ty());
        let pairs =
            pairs.filter_map(|pair| Some((pair, pair.into_iter().find(|own| own.is_argument())?)));
        let tried = pairs
            .flat_map(|(pair, since)| [Opcode::Ule, Opcode::Ult].map(|code| (pair, since, code)));
        let mut best: Option<(Suggestion, Vec<bool>)> = None;
        for ([low, high], since, code) in tried.take(MAX_SUPPOSED) {
            let (now, _) =
                self.decide(Some(Lemma { since, relation: Relation::new(low, code, high) }));
            let is_helped =
                Vec::from_iter(now.iter().zip(is_proved).map(|(&now, &before)| now && !before));
            let helped = || self.tasks.iter().zip(&is_helped).filter(|own| *own.1).map(|own| own.0);
            let is_in_loop = |task: &Task<'f>| self.function.loop_depth(task.site.place.block) > 0;
            let (removes, least) =
                (helped().count(), best.as_ref().map_or(0, |best| best.0.removes));
            if removes > least && (removes > 1 || helped().any(is_in_loop)) {
                let sign = if code == Opcode::Ule { "<=" } else { "<" };
                let condition = format!("{} {sign} {}", spell(low, 0)?, spell(high, 0)?);
                best = Some((Suggestion { condition, removes }, is_helped));
            }
        }
        best
    }
}

/// What an input on which a check fails shows of it.
fn failure<'f>(
    truth: Value<'f>,
    passes: bool,
    claim: &Claim<'f>,
    found: &Counterexample,
) -> (Cause, String) {
    let value_of = |value: Value<'f>| {
        let &(_, id) = claim.values.iter().find(|own| own.0 == value)?;
        Some(found.point.0[id.index()].plain())
    };
    let inputs = Vec::from_iter(claim.values.iter().map(|own| own.0).take(claim.goal_size));
    let mut shown: Vec<String> = Vec::new();
    for value in compared(truth).into_iter().map(|bound| bound.0).chain(inputs.iter().copied()) {
        let name = spell(value, 0).filter(|_| value != truth && value.int_width().is_some());
        // Several values can have one name, as a variable changes.
        let name = name.map(|name| format!("`{name}` = "));
        let name = name.filter(|name| !shown.iter().any(|text| text.starts_with(name)));
        let text = name.zip(value_of(value)).map(|(name, bits)| name + &bits);
        shown.extend(text.filter(|_| shown.len() < MAX_SHOWN));
    }
    if shown.is_empty() {
        let operands = compared(truth).into_iter().filter_map(|bound| value_of(bound.0));
        shown.extend(operands.take(2).map(|bits| format!("an operand of {bits}")));
    }
    let example =
        if shown.is_empty() { String::new() } else { format!(" with {}", shown.join(", ")) };
    let is_opaque = |value: &&Value| {
        value.is_instruction()
            && decode(**value).is_none()
            && !value.is(LLVMGetElementPtr)
            && !value.is(LLVMPtrToInt)
    };
    let mut opaque = inputs.iter().filter(is_opaque);
    let Some(&unknown) = opaque.clone().find(|value| !value.is(LLVMPHI)).or(opaque.next()) else {
        return (Cause::CanFail, format!("it can fail{example}"));
    };
    let origin = match unknown.opcode() {
        Some(LLVMLoad) => "is read from memory",
        Some(LLVMPHI) => "depends on the way here, or on earlier iterations",
        _ => "comes from a call",
    };
    let name = spell(unknown, 0).map_or("a value".into(), |name| format!("`{name}`"));
    let fact = condition(truth, passes).map_or("it passes".into(), |fact| format!("`{fact}`"));
    (
        Cause::MissingFact,
        format!("nothing shows that {fact}, as {name} {origin}; it fails{example}"),
    )
}

/// A comparison in the source's names, as it is where it has the value `truth`.
fn condition(comparison: Value, truth: bool) -> Option<String> {
    let operation = decode(comparison)?;
    let sign = match (operation.op.code, truth) {
        (Opcode::Ult | Opcode::Slt, true) => "<",
        (Opcode::Ult | Opcode::Slt, false) => ">=",
        (Opcode::Ule | Opcode::Sle, true) => "<=",
        (Opcode::Ule | Opcode::Sle, false) => ">",
        (Opcode::Eq, true) | (Opcode::Ne, false) => "==",
        (Opcode::Eq, false) | (Opcode::Ne, true) => "!=",
        _ => return None,
    };
    let [left, right] = [0, 1].map(|side| spell(operation.operands[side], MAX_DEPTH));
    Some(format!("{} {sign} {}", left?, right?))
}

/// A value by its name in the source, or by those of what it is computed from.
fn spell(value: Value, depth: u32) -> Option<String> {
    if let Some(name) =
        value.constant_bits().map(|bits| bits.to_string()).or_else(|| value.source_name())
    {
        return Some(name);
    }
    let operation = decode(value).filter(|_| depth > 0)?;
    let part = |side: usize| spell(operation.operands[side], depth - 1);
    let sign = match operation.op.code {
        Opcode::ZExt | Opcode::SExt | Opcode::Freeze => return part(0),
        Opcode::Add => "+",
        Opcode::Sub => "-",
        Opcode::Mul => "*",
        Opcode::And => "&",
        Opcode::Or => "|",
        Opcode::Shl => "<<",
        Opcode::LShr => ">>",
        _ => return None,
    };
    Some(format!("({} {sign} {})", part(0)?, part(1)?))
}
