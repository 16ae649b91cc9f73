//! The search for a cheaper function.
//!
//! Value by value, from the last, `integers` and `guesses` propose edits. Each edited function goes
//! through LLVM's parser and is kept only if [`verify`] proves it against the original, so a fault
//! here can only lose a result.

mod edit;
mod guesses;
mod integers;

use rustc_hash::FxHashSet;

use self::edit::{Draft, Edit, Root};
use super::flow::Flow;
use super::listing::{Function, Module, Unmodelled};
use super::verify::{Verdict, check, verify};
use super::{print, reader};
use crate::prove::{Budget, Effort};
use crate::synth::{self, Options, Outcome};

/// How many edits go through the parser at once, and the work that each is taken to cost there.
const BATCH: usize = 64;
const WORK_PER_EDIT: u64 = 2_000;
/// The part of a proof's work that a guess gets.
const GUESS_SHARE: u32 = 10;

/// A function, and a cheaper one that refines it.
pub struct Improvement {
    /// It holds the two, as `@src` and `@tgt`.
    module: Module,
    /// The instructions that the source does not have.
    pub insts: usize,
    pub costs: [u32; 2],
}

pub struct Search {
    pub found: Option<Improvement>,
    /// Why a cheaper function within the bounds may have been missed.
    pub doubt: Option<String>,
    pub effort: Effort,
}

impl Improvement {
    fn pair(&self) -> [&Function; 2] {
        ["src", "tgt"].map(|name| named(&self.module, name))
    }

    /// The lines that must start a module.
    pub fn target_lines(&self) -> String {
        print::target_lines(&self.module)
    }

    /// The types and declarations that the functions need, each a line.
    pub fn context(&self) -> Vec<String> {
        print::type_lines(&self.module)
            .chain(print::declarations(&self.module, &self.pair()))
            .collect()
    }

    /// The two functions, with `suffix` after both names.
    pub fn functions(&self, suffix: &str) -> String {
        self.pair().map(|f| print::function(f, &format!("{}{suffix}", f.name))).join("\n")
    }
}

fn named<'m>(module: &'m Module, name: &str) -> &'m Function {
    module.functions.iter().find(|f| f.name == name).expect("a function that was just written")
}

/// Searches for a cheaper function with at most [`Options::max_insts`] new instructions.
pub fn search(module: &Module, f: &Function, options: &Options) -> Search {
    let mut searcher = Searcher {
        options,
        start: print::target_lines(module) + &String::from_iter(print::type_lines(module)),
        source: print::function(f, "src") + &print::declarations(module, &[f]).concat(),
        search: Search { found: None, doubt: None, effort: Effort::default() },
    };
    if let Err(Unmodelled(why)) = check(module, f).and_then(|()| searcher.run(f)) {
        searcher.search.doubt = Some(why);
    }
    searcher.search
}

struct Searcher<'a> {
    options: &'a Options,
    /// The text before the functions, and that of the source with its declarations.
    start: String,
    source: String,
    search: Search,
}

impl Searcher<'_> {
    fn run(&mut self, f: &Function) -> Result<(), Unmodelled> {
        let first = self.read(&[edit::with_all_named(f)])?;
        let mut current = named(&first, "tgt0").clone();
        let names = |f: &Function| {
            FxHashSet::from_iter(f.instructions.iter().map(|inst| inst.name.clone()))
        };
        let (original, cost_before) =
            (names(&current), edit::price(&current, self.options.cost_model));
        let (mut tried, mut insts) = (FxHashSet::default(), 0);
        'again: loop {
            let flow = Flow::of(&current)?;
            let draft = Draft::new(&current, &flow, self.options.cost_model, &original);
            for root in draft.roots().into_iter().filter(|root| tried.insert(root.name.clone())) {
                if self.is_spent() {
                    return Ok(());
                }
                let Some((module, better)) =
                    self.improve(&draft, &root, self.options.max_insts - insts)?
                else {
                    continue;
                };
                let new = better
                    .instructions
                    .iter()
                    .filter(|inst| !original.contains(&inst.name) && !inst.name.is_empty());
                // A field costs nothing beside its call.
                insts = new
                    .clone()
                    .filter(|inst| inst.opcode != "extractvalue")
                    .count()
                    .min(self.options.max_insts);
                tried.extend(new.map(|inst| inst.name.clone()));
                let others = module
                    .functions
                    .into_iter()
                    .filter(|own| !own.is_defined() || own.name == "src");
                let functions =
                    others.chain([Function { name: "tgt".into(), ..better.clone() }]).collect();
                let costs = [cost_before, edit::price(&better, self.options.cost_model)];
                self.search.found =
                    Some(Improvement { module: Module { functions, ..module }, insts, costs });
                if self.options.ignore_cost {
                    return Ok(());
                }
                current = better;
                continue 'again;
            }
            return Ok(());
        }
    }

    fn is_spent(&mut self) -> bool {
        let is_spent = self.search.effort.work >= self.options.work || self.budget(1).is_late();
        self.doubt_if(is_spent)
    }

    fn doubt_if(&mut self, is_undecided: bool) -> bool {
        if is_undecided {
            self.search.doubt = Some("the budget ran out".into());
        }
        is_undecided
    }

    fn budget(&self, share: u32) -> Budget {
        Budget { work: self.options.proof_work / share, deadline: self.options.deadline }
    }

    /// The source and these targets, named `@tgt0` and so on, as LLVM reads them.
    fn read(&self, targets: &[impl Fn(&str) -> String]) -> Result<Module, Unmodelled> {
        let targets: String =
            targets.iter().enumerate().map(|(at, text)| text(&format!("tgt{at}"))).collect();
        let text = format!("{}{}{targets}", self.start, self.source);
        reader::parse("a candidate", &text)
            .map_err(|why| Unmodelled(format!("LLVM refuses a candidate: {}", why.message)))
    }

    /// A function in which the root is cheaper, with its module.
    fn improve(
        &mut self,
        draft: &Draft,
        root: &Root,
        max_insts: usize,
    ) -> Result<Option<(Module, Function)>, Unmodelled> {
        let mut edits = Vec::new();
        if let Some(slice) = integers::Slice::of(draft, root) {
            let work = self.options.work.saturating_sub(self.search.effort.work);
            let synthesis = synth::synthesize(
                &slice.spec,
                &Options { max_insts, work, results: 1, ..self.options.clone() },
            );
            self.search.effort.work += synthesis.effort.work;
            self.search.effort.solver_calls += synthesis.effort.solver_calls;
            match synthesis.outcome {
                Outcome::Found(rhs) => edits.push(slice.edit(draft, &rhs)),
                Outcome::Exhausted => {}
                Outcome::OutOfBudget | Outcome::Failed => _ = self.doubt_if(true),
            }
        }
        if let Some(found) = self.first_right(draft, root, edits, 1)? {
            return Ok(Some(found));
        }
        let Options { components, only_booleans, only_constants, from_inputs, .. } = self.options;
        if !components.is_empty() || *only_booleans || *only_constants || *from_inputs {
            return Ok(None);
        }
        let guesses =
            guesses::of(draft, root).into_iter().filter(|edit| edit.lines.len() <= max_insts);
        self.first_right(draft, root, guesses.collect(), GUESS_SHARE)
    }

    /// The cheapest of some edits that gains and is proved.
    fn first_right(
        &mut self,
        draft: &Draft,
        root: &Root,
        edits: Vec<Edit>,
        share: u32,
    ) -> Result<Option<(Module, Function)>, Unmodelled> {
        let mut bodies: Vec<(u32, String)> =
            edits.iter().flat_map(|edit| draft.bodies(root, edit)).collect();
        let before = edit::price(draft.f, self.options.cost_model);
        bodies.retain(|(cost, _)| *cost < before || self.options.ignore_cost);
        bodies.sort_by_key(|(cost, _)| *cost);
        for batch in bodies.chunks(BATCH) {
            let targets = batch
                .iter()
                .map(|(_, body)| move |name: &str| print::with_body(draft.f, name, body));
            let module = self.read(&targets.collect::<Vec<_>>())?;
            for at in 0..batch.len() {
                self.search.effort.work += WORK_PER_EDIT;
                if at > 0 && self.is_spent() {
                    return Ok(None);
                }
                let pair = [named(&module, "src"), named(&module, &format!("tgt{at}"))];
                let before = self.search.effort.work;
                match verify(&module, pair, self.budget(share), &mut self.search.effort) {
                    Verdict::Valid => return Ok(Some((module.clone(), pair[1].clone()))),
                    Verdict::Invalid(_) => {}
                    // One that is undecided long before its budget ends is wrong in a loose model.
                    Verdict::Unknown(_) => {
                        self.doubt_if(
                            2 * (self.search.effort.work - before)
                                >= self.budget(share).work.into(),
                        );
                    }
                }
            }
        }
        Ok(None)
    }
}
