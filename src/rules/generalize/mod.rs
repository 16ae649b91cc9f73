//! Turns a concrete replacement into a general, proved rule.
//!
//! The finding is shrunk, written as a rule with symbolic constants and open types, given
//! expressions for its target's constants, and then a precondition. Where that fails or is too
//! long to read, fewer constants are made symbolic, and then fewer types are left open.

mod draft;
mod essence;
mod example;
mod plain;
mod uses;

use draft::{Draft, Symbols};
pub use essence::{BUDGET, essence, plain_conditions};
pub use example::{Example, Pair, Refusal, Refutation, Translation, starts_llvm};

use super::encode::Encoding;
use super::infer::{self, Status, express_constants, join};
use super::matcher::covers;
use super::syntax::{Kind, Term, TermId, Type};
use super::typing::MAX_CHECKED_WIDTH;
use super::verify::{self, Verdict};
use super::{Allowance, Rule, Types, Typing, parse_one};
use crate::ir::Replacement;
use crate::prove::{Answer, Budget, Effort};

/// The ways to make constants symbolic. Those of one tier compete, and the next is a fallback.
const TIERS: [&[Symbols]; 2] = [&[Symbols::EachUse, Symbols::Unusual], &[Symbols::EachValue]];
/// A further symbolic constant is worth this many more terms in a rule.
const TERMS_PER_SYMBOL: isize = 3;
/// How much longer a partial rule may be than the full one that keeps its literals.
const MAX_EXCESS_TERMS: isize = 3;
/// The most predicates in a precondition. A shorter, partial one serves people better.
const MAX_ATOMS: usize = 5;
/// With more symbols than this, inference seldom ends.
const MAX_SYMBOLS: usize = 6;
/// The most types that stay open: a third would make the verifier take minutes.
const MAX_OPEN_TYPES: usize = 2;
/// Inference proves its result up to this width. All widths are proved once, at the end.
const INFERENCE_WIDTH: u32 = 6;
/// The share of what is left that one inference may take, and one proof with open types.
const STEP_PERCENT: (u32, u32) = (25, 50);
/// The share that is not kept for the last resort, which needs no inference.
const INFERENCE_PERCENT: u32 = 85;
/// The work for a query that is about one assignment of types: a fifth of a second.
const QUERY_WORK: u32 = 1_000_000;
/// How many assignments are searched for a second instance.
const OTHER_TYPES: usize = 80;

/// A rule that is proved, and covers its finding and more.
pub struct Generalized {
    pub rule: Rule,
    pub typing: Typing,
    /// Its precondition is the weakest, at the types that were checked.
    pub is_full: bool,
    /// The instance that it was made from.
    pub finding: Replacement,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Failure {
    #[error("it needs {0}, which the rule language cannot express")]
    Inexpressible(String),
    #[error("the example is wrong: {}", .0.reason)]
    Wrong(Refutation),
    #[error("no rule was found that covers other constants or widths")]
    Pinned,
    #[error("no rule was proved within the limits")]
    Undecided,
}

/// Generalizes `finding` into a rule named `name`.
pub fn generalize(
    finding: &Replacement,
    name: &str,
    allowance: &Allowance,
) -> Result<Generalized, Failure> {
    let finding = essence::essence(finding)?;
    let inferring = allowance.part(INFERENCE_PERCENT);
    let attempts = Attempts { finding, name, allowance: &inferring, must_be_general: true };
    let general = with_inference(&attempts);
    let general = general.or_else(|| Attempts { allowance, ..attempts }.with_one_open_type());
    general.ok_or(if allowance.fell_short() { Failure::Undecided } else { Failure::Pinned })
}

/// The same; or where nothing more general is found, the rule for the finding's own constants and widths.
pub fn generalize_or_keep(
    finding: &Replacement,
    name: &str,
    allowance: &Allowance,
) -> Result<Generalized, Failure> {
    generalize(finding, name, &allowance.part(INFERENCE_PERCENT)).or_else(|failure| {
        let finding = essence::essence(finding)?;
        let attempts = Attempts { finding, name, allowance, must_be_general: false };
        attempts.with_literals(None).ok_or(failure)
    })
}

fn with_inference(attempts: &Attempts) -> Option<Generalized> {
    let (mut seen, mut partials) = (Vec::new(), Vec::new());
    for tier in TIERS {
        let mut candidates = Vec::new();
        for &symbols in tier {
            let draft = Draft::new(&attempts.finding, symbols, None);
            let count = draft.values.len() - draft.unknowns;
            if count <= MAX_SYMBOLS && !seen.contains(&draft.rule) {
                seen.push(draft.rule.clone());
                candidates.extend(attempts.infer(draft, symbols));
            }
        }
        candidates.sort_by_cached_key(Candidate::clumsiness);
        let (full, partial): (Vec<_>, Vec<_>) =
            candidates.into_iter().partition(|candidate| candidate.is_full);
        if let Some(general) = full.iter().find_map(|candidate| attempts.prove(candidate)) {
            return Some(general);
        }
        partials.extend(partial);
    }
    let with = |symbols| Draft::new(&attempts.finding, symbols, None);
    if let Some(literal) = attempts.infer(with(Symbols::Facts), Symbols::Facts) {
        // Symbols are not worth a precondition that is far longer and still not the weakest.
        let most = literal.clumsiness() + MAX_EXCESS_TERMS;
        let is_beaten = |partial: &Candidate| literal.is_full && partial.clumsiness() > most;
        let (late, early): (Vec<_>, Vec<_>) = partials.into_iter().partition(is_beaten);
        partials = early.into_iter().chain([literal]).chain(late).collect();
    }
    partials.iter().find_map(|candidate| attempts.prove(candidate)).or_else(|| {
        let draft =
            Some(with(Symbols::None)).filter(|draft| draft.rule != with(Symbols::Facts).rule)?;
        attempts.prove(&attempts.infer(draft, Symbols::None)?)
    })
}

/// A rule that has been checked at a few types.
struct Candidate {
    draft: Draft,
    rule: Rule,
    is_full: bool,
}

impl Candidate {
    /// How long the rule is, for how general. A symbol that can have only one value adds nothing.
    fn clumsiness(&self) -> isize {
        let Candidate { draft, rule, .. } = self;
        let own = Typing::of(rule).ok().and_then(|typing| draft.types(&typing));
        let varies = |&symbol: &(TermId, u64)| {
            own.as_ref().is_some_and(|own| fires_except(rule, own, Some(&[symbol])))
        };
        let free =
            source_symbols(draft, rule).into_iter().filter(varies).count() + draft.known_bits.len();
        rule.live_terms().len() as isize - TERMS_PER_SYMBOL * free as isize
    }
}

struct Attempts<'a> {
    finding: Replacement,
    name: &'a str,
    allowance: &'a Allowance,
    must_be_general: bool,
}

impl Attempts<'_> {
    /// Finds the target's constants and a precondition for a draft.
    fn infer(&self, mut draft: Draft, symbols: Symbols) -> Option<Candidate> {
        let step = self.allowance.part(STEP_PERCENT.0);
        if draft.unknowns > 0 {
            let typing = draft.typing()?;
            let constants = express_constants(
                &draft.rule,
                draft.unknowns,
                &draft.types(&typing)?,
                &draft.values,
                step.part(50),
            )?;
            draft = Draft::new(&self.finding, symbols, Some(&constants));
        }
        let mut typing = draft.typing()?;
        let rule = with_open_types(&draft, draft.rule.clone(), &mut typing, MAX_OPEN_TYPES)?;
        let options = infer::Options {
            timeout: None,
            max_atoms: MAX_ATOMS,
            max_width: INFERENCE_WIDTH,
            required: Some((draft.types(&typing)?, draft.values.clone())),
        };
        let inference = infer::infer(&rule, &options, &step, &mut |_, _| {}).ok()?;
        let mut rule = inference.rule?;
        for (symbol, call) in &draft.known_bits {
            rule.terms[symbol.index()] = Term { ty: None, ..call.clone() };
        }
        let inferred = rule.pre;
        (rule.pre, rule.assume) = (join(&mut rule, Kind::And, inferred, draft.analyses), None);
        Some(Candidate { draft, rule, is_full: inference.status == Status::Full })
    }

    /// Constants that suit one width, such as the masks of a byte, often suit any width beside it.
    fn with_one_open_type(&self) -> Option<Generalized> {
        let typing = Draft::new(&self.finding, Symbols::None, None).typing()?;
        let mut open = typing.variables.iter().enumerate().filter(|(_, it)| it.fixed.is_none());
        open.find_map(|(variable, _)| self.with_literals(Some(variable)))
    }

    /// The finding as it is, but for the type variable that stays `open`.
    fn with_literals(&self, open: Option<usize>) -> Option<Generalized> {
        let mut draft = Draft::new(&self.finding, Symbols::None, None);
        let typing = draft.typing()?;
        let mut rule = Rule { pre: draft.analyses, assume: None, ..draft.rule.clone() };
        for (variable, _) in
            typing.variables.iter().enumerate().filter(|(_, it)| it.fixed.is_none())
        {
            if Some(variable) != open {
                draft.pin(&mut rule, &typing, variable);
            }
        }
        self.prove(&Candidate { draft, rule, is_full: false })
    }

    /// Proves a candidate as it will be read back, with fewer open types if it must.
    fn prove(&self, candidate: &Candidate) -> Option<Generalized> {
        let Candidate { draft, rule, is_full } = candidate;
        let typing = Typing::of(rule).ok()?;
        let open = typing.variables.iter().filter(|variable| variable.fixed.is_none()).count();
        (0..=open).rev().find_map(|open| {
            let mut rule = with_open_types(draft, rule.clone(), &mut typing.clone(), open)?;
            if self.must_be_general && !is_general(draft, &rule) {
                return None;
            }
            uses::require_single_uses(&mut rule);
            let rule =
                parse_one(&Rule { name: Some(self.name.to_owned()), ..rule }.to_string()).ok()?;
            let read = Typing::of(&rule).ok()?;
            let step = self.allowance.part(if open == 0 { 100 } else { STEP_PERCENT.1 });
            let is_proved = covers(&rule, &read, &self.finding.spec)
                && matches!(verify::within(&rule, &read, MAX_CHECKED_WIDTH, &step), Verdict::Valid);
            let (is_full, finding) = (*is_full, self.finding.clone());
            is_proved.then_some(Generalized { rule, typing: read, is_full, finding })
        })
    }
}

/// `rule` with the finding's types written in it until at most `open` are left open.
fn with_open_types(
    draft: &Draft,
    mut rule: Rule,
    typing: &mut Typing,
    open: usize,
) -> Option<Rule> {
    let is_open = |typing: &Typing| {
        Vec::from_iter(
            (0..typing.variables.len()).filter(|&at| typing.variables[at].fixed.is_none()),
        )
    };
    let types = draft.types(typing)?;
    // The widest types go first: they leave the others the most room.
    let mut variables = is_open(typing);
    variables.sort_by_key(|&at| types.of_variable[at].width());
    variables.iter().skip(open).for_each(|&variable| draft.pin(&mut rule, typing, variable));
    *typing = Typing::of(&rule).ok()?;
    Some(rule)
}

/// The symbols of the source, each with its value in the finding.
fn source_symbols(draft: &Draft, rule: &Rule) -> Vec<(TermId, u64)> {
    let symbols = rule.source_terms().into_iter().filter(|&id| rule[id].kind == Kind::Symbol);
    symbols.zip(draft.values.iter().copied()).collect()
}

/// Whether `rule` fires on some defined source of `types` that does not have all of `excluded`.
fn fires_except(rule: &Rule, types: &Types, excluded: Option<&[(TermId, u64)]>) -> bool {
    let Some(encoding) = Encoding::new(rule, types, &[]) else { return false };
    let c = &encoding.circuit;
    let has = |&(id, value): &(TermId, u64)| c.is(encoding.value(id).bits, value);
    let differs = excluded.map(|values| c.not(c.all(values.iter().map(has))));
    let goal = c.all([encoding.fires, encoding.source_defined].into_iter().chain(differs));
    matches!(c.satisfy(goal, Budget::of(QUERY_WORK), &mut Effort::default()), Answer::Sat(_))
}

/// Whether `rule` fires at other types than the finding's, or with other constants.
fn is_general(draft: &Draft, rule: &Rule) -> bool {
    let Ok(typing) = Typing::of(rule) else { return false };
    let Some(own) = draft.types(&typing) else { return false };
    let others = typing.assignments(MAX_CHECKED_WIDTH).list;
    let stride = others.len().div_ceil(OTHER_TYPES).max(1);
    let mut others = others.iter().rev().step_by(stride).filter(|&types| *types != own);
    // Logic on truths has no other width or constant, and is as general as it can be.
    let is_logic = typing.variables.iter().all(|variable| variable.fixed == Some(Type::BOOL))
        && rule.terms.iter().all(|term| term.ty.is_none());
    is_logic
        || fires_except(rule, &own, Some(&source_symbols(draft, rule)))
        || others.any(|types| fires_except(rule, types, None))
}
