//! Whether a target refines its source, and what both do on given arguments.
//!
//! Arguments that are values or poison come first. If the target then reads twice what may be undef,
//! the pair is proved for any set of values. Where that fails, a counterexample must be one that a
//! caller can write, with `undef` itself.

use super::encode::{Comparison, Cuts, Encoder, Options, Undef};
use super::flow::Flow;
use super::listing::{Function, Instruction, Modelled, Module, Scalar, Unmodelled};
use super::trace::{Counterexample, End, Run, Tracer};
use super::{annotations, loops, values};
use crate::circuit::{Circuit, Failure, Point, Wire};
use crate::ir::Type;
use crate::prove::{Answer, Budget, Effort};
use crate::semantics::{Check, Side};
use crate::typed::{Checks, Reading};

/// The work for making a counterexample plainer, or for telling which check it fails.
const EXPLAINING_WORK: u32 = 500_000;
/// A proof with ties gets this part of the budget, as do those for undef before a counterexample is sought.
const SHARE: u32 = 2;

const OUT_OF_BUDGET: &str = "the proof ran out of its budget; `--timeout` gives it more";
const TOO_MANY_READS: &str =
    "values that may be undef are read too often; mark the arguments `noundef`";
const PARTLY_UNDEF: &str = "it holds where each argument is a value, poison or `undef`, but not where only some of \
    its bits are undef; mark the arguments `noundef`, or freeze what the target reads twice";
const UNDEF_UNDECIDED: &str = "it holds where no argument is undef, but is not decided where one is; mark the arguments `noundef`";
const MINNUM: &str = "it depends on how `minnum` and `maxnum` treat zeros and signalling NaNs, on which LLVM's releases differ";

#[derive(Clone, Debug)]
pub enum Verdict {
    Valid,
    Invalid(Box<Counterexample>),
    /// Why it is not decided.
    Unknown(String),
}

/// The answer to one way of asking.
enum Outcome {
    Holds,
    Fails(Box<Counterexample>),
    /// There is a counterexample, but only in a model that is too loose.
    Doubtful(Unmodelled),
    Undecided(&'static str),
}

struct Question<'a> {
    module: &'a Module,
    pair: [(&'a Function, &'a Flow); 2],
    budget: Budget,
    /// The work at which the budget ends.
    end: u64,
    effort: &'a mut Effort,
    /// Why no counterexample to this pair can be believed.
    doubt: Option<Unmodelled>,
}

/// Decides whether `target` refines `source`, which has the same type.
pub fn verify(
    module: &Module,
    pair: [&Function; 2],
    budget: Budget,
    effort: &mut Effort,
) -> Verdict {
    decide(module, pair, None, budget, effort)
        .unwrap_or_else(|Unmodelled(why)| Verdict::Unknown(why))
}

/// Refuses a function that has something which is not modelled.
pub fn check(module: &Module, f: &Function) -> Modelled<()> {
    let options = Options {
        undef: Undef::Never,
        reading: Reading::Free,
        has_older_minnum: false,
        arguments: None,
    };
    let c = Circuit::default();
    Encoder::new(&c, module, f, options)?
        .lower(f, &Flow::of(f)?, &Cuts::default(), [Side::Source; 2])
        .map(drop)
}

fn decide(
    module: &Module,
    [source, target]: [&Function; 2],
    arguments: Option<&[Vec<Scalar>]>,
    budget: Budget,
    effort: &mut Effort,
) -> Modelled<Verdict> {
    let flows = [Flow::of(source)?, Flow::of(target)?];
    let pair = [(source, &flows[0]), (target, &flows[1])];
    let looping = loops::undecided(pair, "no induction was found that proves this loop");
    let ignored = annotations::compare(source, target, looping.is_some())?;
    let doubt =
        looping.or(ignored).or_else(|| [source, target].into_iter().find_map(use_of_pointer));
    let end = effort.work + u64::from(budget.work);
    let mut question = Question { module, pair, budget, end, effort, doubt };
    let options =
        Options { undef: Undef::Never, reading: Reading::Tied, has_older_minnum: false, arguments };
    let verdict = question.for_any_undef(options)?;
    let is_minnum = |inst: &Instruction| {
        matches!(
            inst.intrinsic(),
            Some("minnum" | "maxnum" | "vector.reduce.fmin" | "vector.reduce.fmax")
        )
    };
    if matches!(verdict, Verdict::Unknown(_))
        || !source.instructions.iter().chain(&target.instructions).any(is_minnum)
    {
        return Ok(verdict);
    }
    Ok(match (verdict, question.for_any_undef(Options { has_older_minnum: true, ..options })?) {
        (verdict @ Verdict::Valid, Verdict::Valid)
        | (verdict @ Verdict::Invalid(_), Verdict::Invalid(_)) => verdict,
        (_, unknown @ Verdict::Unknown(_)) => unknown,
        _ => Verdict::Unknown(MINNUM.into()),
    })
}

/// Pointers have only a rough provenance here: enough for a proof, but not for a counterexample.
fn use_of_pointer(f: &Function) -> Option<Unmodelled> {
    let takes_pointer = |inst: &&Instruction| {
        let mut types = inst.all_operands().map(|operand| &operand.ty).chain([&inst.ty]);
        types.any(|ty| ty.holds(|ty| ty == Type::Pointer))
    };
    let loads = f.instructions.iter().find(|inst| inst.opcode == "load");
    let first = loads.or_else(|| f.instructions.iter().find(takes_pointer))?;
    Some(f.locate(first, Unmodelled("pointers and memory are not modelled exactly".into())))
}

impl Question<'_> {
    fn for_any_undef(&mut self, options: Options) -> Modelled<Verdict> {
        let unknown = |why: &str| Verdict::Unknown(why.into());
        let settled = |outcome| match outcome {
            Outcome::Holds => Verdict::Valid,
            Outcome::Fails(found) => Verdict::Invalid(found),
            Outcome::Doubtful(Unmodelled(why)) => Verdict::Unknown(why),
            Outcome::Undecided(why) => unknown(why),
        };
        match self.ask(options, 1)? {
            Outcome::Holds if options.arguments.is_none() => {}
            outcome => return Ok(settled(outcome)),
        }
        let partial = self.ask(Options { undef: Undef::Partial, ..options }, SHARE)?;
        if let Outcome::Holds = partial {
            return Ok(Verdict::Valid);
        } else if let Some(Unmodelled(why)) = &self.doubt {
            return Ok(Verdict::Unknown(format!("{UNDEF_UNDECIDED}; {why}")));
        }
        Ok(match (partial, self.ask(Options { undef: Undef::Whole, ..options }, 1)?) {
            (_, found @ (Outcome::Fails(_) | Outcome::Doubtful(_))) => settled(found),
            (Outcome::Fails(_), Outcome::Holds) => unknown(PARTLY_UNDEF),
            (Outcome::Undecided(TOO_MANY_READS), _) => unknown(TOO_MANY_READS),
            _ => unknown(UNDEF_UNDECIDED),
        })
    }

    /// The part `1 / share` of what is left.
    fn left(&self, share: u32) -> Budget {
        let left = self.budget.until(self.end, self.effort);
        let now = std::time::Instant::now();
        Budget {
            work: left.work / share,
            deadline: left.deadline.map(|end| now + end.saturating_duration_since(now) / share),
        }
    }

    /// Asks with ties, and again without them if they may be why it fails.
    fn ask(&mut self, options: Options, share: u32) -> Modelled<Outcome> {
        let cuts = loops::cuts(self.module, self.pair, options, self.budget)?;
        for reading in [Reading::Tied, Reading::Free] {
            let c = Circuit::default();
            let mut encoder =
                Encoder::new(&c, self.module, self.pair[0].0, Options { reading, ..options })?;
            let Some(comparison) = encoder.compare(self.pair, &cuts)? else { break };
            let (rereads, is_narrowed) = (encoder.graph.rereads(), encoder.graph.is_narrowed());
            // With one reading of each input, this is the question that has been answered.
            if options.undef == Undef::Partial && !rereads && cuts.is_empty() {
                return Ok(Outcome::Holds);
            }
            let budget = self.left(if is_narrowed { share * SHARE } else { share });
            match self.refute(&mut encoder, &comparison.checks, c.truth(true), budget) {
                Answer::Unsat => return Ok(Outcome::Holds),
                _ if is_narrowed => {}
                Answer::Unknown => return Ok(Outcome::Undecided(OUT_OF_BUDGET)),
                Answer::Sat(point) => {
                    return Ok(match self.doubt.clone().or(encoder.doubt.clone()) {
                        Some(why) => Outcome::Doubtful(why),
                        None => {
                            Outcome::Fails(self.explain(&mut encoder, &comparison, point).into())
                        }
                    });
                }
            }
        }
        Ok(Outcome::Undecided(TOO_MANY_READS))
    }

    /// A counterexample at which `wish` holds.
    fn refute(
        &mut self,
        encoder: &mut Encoder,
        checks: &Checks,
        wish: Wire,
        budget: Budget,
    ) -> Answer<Point> {
        let (c, mut failure) = (encoder.c, checks.failure.clone());
        failure.first_use = c.and(wish, failure.first_use);
        failure.second_use.iter_mut().for_each(|second| second.0 = c.and(wish, second.0));
        let parts = (c.and(wish, checks.runs), &checks.parts[..]);
        c.refute_in_parts(&failure, parts, &encoder.graph.hints(), budget, self.effort)
    }

    fn explain(
        &mut self,
        encoder: &mut Encoder,
        comparison: &Comparison,
        mut point: Point,
    ) -> Counterexample {
        let (c, checks, small) =
            (encoder.c, &comparison.checks, Budget { work: EXPLAINING_WORK, ..self.budget });
        let is_ordinary = encoder.is_ordinary();
        if !c.holds(is_ordinary, &mut point)
            && let Answer::Sat(plainer) = self.refute(encoder, checks, is_ordinary, small)
        {
            point = plainer;
        }
        // The source is shown with choices that get it as far through the checks as any do.
        let (mut passed, mut failed) = (c.truth(true), (Check::Undef, None));
        let mut failures = checks.failures.clone();
        failures.sort_by_key(|failure| failure.0 as u8);
        for (check, position, fails) in failures {
            passed = c.and(passed, c.not(fails));
            failed = (check, position);
            if !self.choose(c, &checks.failure, passed, &mut point) {
                break;
            }
        }
        let mut tracer = Tracer { encoder, point };
        let [(source, _), (target, _)] = self.pair;
        let arguments = tracer.arguments(source);
        let (source, mut target) =
            (tracer.run(source, &comparison.bodies[0]), tracer.run(target, &comparison.bodies[1]));
        let is_of_call = failed.1.is_some_and(|position| position >= comparison.first_event);
        let (check, reason) = match failed.0 {
            Check::UndefinedBehaviour => ("ub", "the target adds undefined behaviour".into()),
            _ if is_of_call => {
                ("calls", "the target makes other calls, or passes other arguments".into())
            }
            check @ Check::Poison => ("poison", check.to_string()),
            check @ Check::Undef => ("undef", check.to_string()),
            check => ("value", check.to_string()),
        };
        if check == "ub" && !matches!(target.end, End::Undefined(_)) {
            target.end = End::Undefined("a division that reads an undef value again".into());
        }
        Counterexample { check, reason, arguments, source, target }
    }

    /// Changes the source's choices at a point so that `goal` holds, if some do that.
    fn choose(&mut self, c: &Circuit, failure: &Failure, goal: Wire, point: &mut Point) -> bool {
        if c.holds(goal, point) {
            return true;
        }
        let (_, choices) = failure.refutation(c);
        let others = c.variables(goal).into_iter().filter(|variable| !choices.contains(variable));
        let pinned: Vec<_> = others.map(|x| (x, c.constant(x.width(), point.get(x)))).collect();
        let budget = Budget { work: EXPLAINING_WORK, ..self.budget };
        let Answer::Sat(found) = c.satisfy(c.substitute(goal, &pinned), budget, self.effort) else {
            return false;
        };
        choices.into_iter().for_each(|choice| point.set(choice, found.get(choice)));
        true
    }
}

/// What a function and its target do on given arguments.
pub struct Evaluation {
    pub source: Run,
    /// The target's run, and whether that refines the source's.
    pub target: Option<(Run, Verdict)>,
}

/// Runs a function, and its target if it has one, on the values that `given` has for the names of its
/// parameters. Each choice is zero. The inner error says what is not modelled.
pub fn evaluate<'g>(
    module: &Module,
    (source, target): (&Function, Option<&Function>),
    given: impl Fn(&str) -> Option<&'g str>,
) -> Result<Result<Evaluation, String>, String> {
    let mut arguments = Vec::new();
    for (value, parameter) in source.parameters.iter().enumerate() {
        if parameter.ty.fields().is_err() || parameter.ty.limbs().is_some() {
            return Ok(Err(Unmodelled::of(format_args!(
                "an argument of type `{}`",
                parameter.ty.text
            ))
            .0));
        }
        let name = parameter.name();
        let mut all = [source].into_iter().chain(target).flat_map(|f| &f.instructions);
        let is_read =
            all.any(|inst| inst.all_operands().any(|operand| operand.value == Some(value)));
        let text = given(name).or((!is_read).then_some("zeroinitializer"));
        let text =
            text.ok_or_else(|| format!("no value for %{name}; add an argument such as {name}=1"))?;
        arguments.push(
            values::parse(&parameter.ty, text).map_err(|why| format!("%{name}={text}: {why}"))?,
        );
    }
    let evaluation = || {
        let first = run(module, source, &arguments)?;
        let second = |target| {
            let verdict = decide(
                module,
                [source, target],
                Some(&arguments),
                Budget::THOROUGH,
                &mut Effort::default(),
            );
            let verdict = verdict.unwrap_or_else(|Unmodelled(why)| Verdict::Unknown(why));
            Ok((run(module, target, &arguments)?, verdict))
        };
        Ok(match target.map(second).transpose()? {
            Some((_, Verdict::Invalid(found))) => Evaluation {
                source: found.source.clone(),
                target: Some((found.target.clone(), Verdict::Invalid(found))),
            },
            target => Evaluation { source: first, target },
        })
    };
    Ok(evaluation().map_err(|Unmodelled(why)| why))
}

fn run(module: &Module, f: &Function, arguments: &[Vec<Scalar>]) -> Modelled<Run> {
    let (c, flow) = (Circuit::default(), Flow::of(f)?);
    if let Some(why) = loops::undecided([(f, &flow); 2], "running a loop is not modelled")
        .or_else(|| use_of_pointer(f))
    {
        return Err(why);
    }
    let is_unknown =
        |inst: &&Instruction| inst.is_event() && !inst.name.is_empty() || inst.is_inexact();
    if let Some(call) = f.instructions.iter().find(is_unknown) {
        return Err(f.locate(call, Unmodelled::of("the result of this call")));
    }
    let options = Options {
        undef: Undef::Never,
        reading: Reading::Free,
        has_older_minnum: false,
        arguments: Some(arguments),
    };
    let mut encoder = Encoder::new(&c, module, f, options)?;
    // As the source, a function may choose the exact result where a flag allows others.
    let body = encoder.lower(f, &flow, &Cuts::default(), [Side::Source; 2])?;
    let point = encoder.telling_point(&body);
    Ok(Tracer { encoder: &mut encoder, point }.run(f, &body))
}
