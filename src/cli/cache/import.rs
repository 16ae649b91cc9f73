//! `simmer cache import`: specs and replacements from text. A replacement is proved first.

use std::path::PathBuf;
use std::sync::Arc;

use super::notes::{ENTRY_START, Note, Status, Summary};
use super::verify::ProofArgs;
use crate::cache::{Answer, Archive, Effort, Entry, Error, Key, SEMANTICS, Site};
use crate::cli::items::in_order;
use crate::cli::output::{Exit, print};
use crate::ir::{self, CostModel, Costs, Item, Replacement, Rhs, Spec};
use crate::prove::{self, Verdict};
use crate::source::{Diagnostic, Source};

/// Parsed specs take many times the room of their text, so a dump is read in parts this long.
const PART_BYTES: usize = 2 << 20;
/// A replacement that someone supplies is not searched again, if it gains anything.
const FINAL_EFFORT: Effort = Effort { max_insts: u8::MAX, budget: u64::MAX };

/// Add dumps, or files of specs and replacements in Souper's format; replacements are proved first
#[derive(clap::Args)]
pub struct Args {
    /// Spec files; `-` is standard input
    #[arg(required = true)]
    files: Vec<PathBuf>,
    /// The cost model to file specs under, where the file does not say; `size` is for -Os and -Oz
    #[arg(long, value_name = "MODEL", default_value = "speed")]
    cost: CostModel,
    #[command(flatten)]
    proof: ProofArgs,
}

/// An item of a file, with its notes.
struct Noted {
    item: Item,
    summary: Option<Summary>,
    sites: Vec<Site>,
}

/// An import in progress.
struct Import<'a> {
    args: &'a Args,
    archive: Archive,
    sites: Vec<(Key, Site)>,
    /// Whether the dump being read has our semantics, so that its failed searches still hold.
    is_current: bool,
    specs: usize,
    replacements: usize,
    exit: Exit,
}

pub fn run(args: &Args) -> Result<Exit, Error> {
    let archive = super::open()?;
    let mut import = Import {
        args,
        archive,
        sites: Vec::new(),
        is_current: true,
        specs: 0,
        replacements: 0,
        exit: Exit::Done,
    };
    for path in &args.files {
        match Source::read(path) {
            Ok(source) => import.file(&source)?,
            Err(error) => import.complain(&error, Exit::BadInput),
        }
    }
    import.archive.add_sites(&import.sites)?;
    print(format_args!(
        "imported {} specs, {} with a proven replacement\n",
        import.specs, import.replacements
    ));
    Ok(import.exit)
}

impl Import<'_> {
    fn file(&mut self, source: &Source) -> Result<(), Error> {
        self.is_current = true;
        let (mut rest, mut lines_before) = (source.text.as_str(), 0);
        loop {
            let least = rest.ceil_char_boundary(PART_BYTES);
            let end =
                rest[least..].find(ENTRY_START).map_or(rest.len(), |offset| least + offset + 1);
            let part = Source { name: source.name.clone(), text: without_rules(&rest[..end]) };
            let items = self.read(&part, lines_before);
            self.store(&source.name, &items)?;
            (rest, lines_before) = (&rest[end..], lines_before + part.text.lines().count());
            if rest.is_empty() {
                return Ok(());
            }
        }
    }

    /// The well-formed items of a part of a file. The others are complained of.
    fn read(&mut self, part: &Source, lines_before: usize) -> Vec<Noted> {
        let (mut notes, mut errors) = (Vec::new(), Vec::new());
        for (line, text) in (1..).zip(part.text.lines()) {
            match Note::parse(text) {
                Some(Ok(note)) => notes.push((line, note)),
                Some(Err((column, cause))) => errors.push(Diagnostic::in_line(
                    &part.name,
                    line,
                    column.min(text.chars().count()).max(1),
                    text,
                    cause,
                )),
                None => {}
            }
        }
        let parsed = ir::parse(part);
        if parsed.is_empty() && notes.is_empty() {
            errors.push(Diagnostic::of_file(&part.name, "there is no spec in this file"));
        }
        let (mut notes, mut items) = (notes.into_iter().peekable(), Vec::new());
        for item in parsed {
            let end = item.as_ref().map_or_else(|error| error.line, |item| item.line);
            let (mut summary, mut sites) = (None, Vec::new());
            while let Some((_, note)) = notes.next_if(|(line, _)| *line < end) {
                match note {
                    Note::Header(header) => self.is_current = header.semantics == SEMANTICS,
                    Note::Entry(read) => summary = Some(read),
                    Note::Site(site) => sites.push(site),
                }
            }
            if let Some(summary) = summary.as_mut().filter(|_| !self.is_current) {
                summary.status = Status::Pending;
            }
            match item {
                Ok(item) => items.push(Noted {
                    item: Item { line: end + lines_before, ..item },
                    summary,
                    sites,
                }),
                Err(error) => errors.push(error),
            }
        }
        for mut error in errors {
            error.line += lines_before;
            self.complain(&error, Exit::BadInput);
        }
        items
    }

    fn store(&mut self, file: &str, items: &[Noted]) -> Result<(), Error> {
        let (args, mut entries) = (self.args, Vec::new());
        in_order(
            items,
            args.proof.jobs,
            |noted| noted.admit(args),
            |noted, admitted| match admitted {
                Ok((spec, entry)) => {
                    let key = Key::new(spec.key(), entry.model);
                    self.sites.extend(noted.sites.iter().map(|site| (key, site.clone())));
                    self.replacements += usize::from(entry.replacement().is_some());
                    entries.push((spec, entry));
                }
                Err((exit, cause)) => {
                    let mut error = Diagnostic::of_file(file, format!("not imported: {cause}"));
                    (error.line, error.column) = (noted.item.line, 1);
                    self.complain(&error, exit);
                }
            },
        );
        self.specs += entries.len();
        entries.chunks(Archive::BATCH).try_for_each(|entries| self.archive.write(entries))
    }

    fn complain(&mut self, error: &Diagnostic, exit: Exit) {
        eprintln!("{error}");
        self.exit = self.exit.max(exit);
    }
}

impl Noted {
    /// The canonical spec with its entry, or why it is kept out.
    fn admit(&self, args: &Args) -> Result<(Spec, Entry), (Exit, String)> {
        let Item { spec, rhs, is_expression, .. } = &self.item;
        if *is_expression {
            return Err((Exit::BadInput, "this `result` has no `infer` before it".into()));
        }
        if prove::is_open(spec, rhs.as_ref().unwrap_or(&Rhs::existing(spec.root))) {
            return Err((
                Exit::BadInput,
                "this is a sketch; `simmer synth` fills in its constants".into(),
            ));
        }
        let canonical = spec.canonical();
        let model = self.summary.as_ref().map_or(args.cost, |summary| summary.cost);
        let Some(rhs) = rhs else {
            let entry = match &self.summary {
                Some(summary) if summary.status == Status::None => summary.with(Answer::Nothing),
                Some(summary) if summary.status == Status::Unknown => summary.with(Answer::GaveUp),
                _ => Entry::pending(model),
            };
            return Ok((canonical.spec, entry));
        };
        // What is proved is what is stored, so the proof covers the renumbering too.
        let found =
            Arc::new(Replacement { rhs: canonical.adopt(rhs, spec), spec: canonical.spec.clone() });
        match args.proof.prove(&found) {
            Verdict::Valid => {}
            Verdict::Invalid(why) => {
                return Err((
                    Exit::Refuted,
                    format!("{}; `simmer verify` shows where", why.reason()),
                ));
            }
            Verdict::Unknown => {
                return Err((
                    Exit::Undecided,
                    "the proof ran out of its budget; `--timeout` gives it more".into(),
                ));
            }
        }
        let costs = Costs::new(&found.spec, model);
        let effort =
            if costs.right(&found.rhs) < costs.left() { FINAL_EFFORT } else { Effort::default() };
        let entry = match self.summary.as_ref().filter(|summary| summary.status == Status::Found) {
            Some(summary) => summary.with(Answer::Found(found)),
            None => Entry { answer: Answer::Found(found), effort, model, work: 0 },
        };
        Ok((canonical.spec, entry))
    }
}

/// Blanks lines of dashes, with which listings of a cache separate their entries.
fn without_rules(text: &str) -> String {
    let is_rule = |line: &str| line.trim().bytes().all(|byte| byte == b'-');
    text.lines().flat_map(|line| [if is_rule(line) { "" } else { line }, "\n"]).collect()
}
