//! `simmer cache import`: specs and replacements from text. A replacement is proved first.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::notes::{Note, Status, Summary};
use super::profile::{self, Count};
use super::verify::ProofArgs;
use crate::cache::{Answer, Archive, Effort, Entry, Error, Key, SEMANTICS, Site};
use crate::cli::items::{MAX_AHEAD, NO_SPEC, entries, in_order};
use crate::cli::output::{Exit, print};
use crate::ir::{CostModel, Costs, Item, Replacement, Rhs, Spec};
use crate::prove::{self, Verdict};
use crate::source::{Diagnostic, Lines};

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

/// The notes that have been read and not yet used, each with its line.
type Notes = VecDeque<(usize, Result<Note, Diagnostic>)>;

/// An import in progress.
struct Import<'a> {
    args: &'a Args,
    archive: Archive,
    sites: Vec<(Key, Site)>,
    /// The semantics of the dump being read.
    semantics: u8,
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
        semantics: SEMANTICS,
        specs: 0,
        replacements: 0,
        exit: Exit::Done,
    };
    for path in &args.files {
        import.file(path)?;
    }
    import.archive.add_sites(&import.sites)?;
    print(format_args!(
        "imported {} specs, {} with a proven replacement\n",
        import.specs, import.replacements
    ));
    Ok(import.exit)
}

impl Import<'_> {
    fn file(&mut self, path: &Path) -> Result<(), Error> {
        let (file, notes) = (path.display().to_string(), RefCell::new(VecDeque::new()));
        let counts = RefCell::new(VecDeque::new());
        let note_down = |(number, line): (usize, io::Result<String>)| {
            let line = line?;
            let locate = |(column, cause): (usize, String)| {
                let column = column.min(line.chars().count()).max(1);
                Diagnostic::in_line(&file, number, column, &line, cause)
            };
            notes
                .borrow_mut()
                .extend(Note::parse(&line).map(|note| (number, note.map_err(locate))));
            counts.borrow_mut().extend(Count::parse(&line).map(|count| (number, count)));
            // Listings of a cache separate their entries with lines of dashes.
            Ok(if line.trim().bytes().all(|byte| byte == b'-') { String::new() } else { line })
        };
        let lines = Lines::open(path).map(|lines| (1..).zip(lines).map(note_down));
        self.semantics = SEMANTICS;
        let (mut part, mut is_last_good) = (Vec::<Noted>::new(), false);
        // Souper's counts follow their entry, so those before the next one's line are the last one's.
        let add_counts = |last: Option<&mut Noted>, end: usize| {
            let mut counts = counts.borrow_mut();
            let own = std::iter::from_fn(|| Some(counts.pop_front_if(|(line, _)| *line < end)?.1));
            let sites = profile::sites(&Vec::from_iter(own));
            if let Some(last) = last {
                last.sites.extend(sites);
            }
        };
        for entry in entries(path, lines) {
            let end = entry.item.as_ref().map_or_else(|error| error.line, |item| item.line);
            add_counts(part.last_mut().filter(|_| is_last_good), end);
            if part.len() == MAX_AHEAD {
                self.store(&file, &std::mem::take(&mut part))?;
            }
            let has_notes = !notes.borrow().is_empty();
            let (summary, sites) = self.take_notes(&mut notes.borrow_mut(), end);
            is_last_good = entry.item.is_ok();
            match entry.item {
                Ok(item) => part.push(Noted { item, summary, sites }),
                // The dump of an empty cache has only its header.
                Err(error) if has_notes && error.message == NO_SPEC => {}
                Err(error) => self.complain(&error, Exit::BadInput),
            }
        }
        add_counts(part.last_mut().filter(|_| is_last_good), usize::MAX);
        self.take_notes(&mut notes.borrow_mut(), usize::MAX);
        self.store(&file, &part)
    }

    /// What the notes before line `end` say of the item there. Faulty ones are complained of.
    fn take_notes(&mut self, notes: &mut Notes, end: usize) -> (Option<Summary>, Vec<Site>) {
        let (mut summary, mut sites) = (None, Vec::new());
        while let Some((_, note)) = notes.pop_front_if(|(line, _)| *line < end) {
            match note {
                Ok(Note::Header(header)) => self.semantics = header.semantics,
                Ok(Note::Entry(read)) => summary = Some(read),
                Ok(Note::Site(site)) => sites.push(site),
                Err(error) => self.complain(&error, Exit::BadInput),
            }
        }
        if let Some(summary) = &mut summary {
            summary.semantics.get_or_insert(self.semantics);
        }
        (summary, sites)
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
                    let cause = format!("not imported: {cause}");
                    self.complain(&Diagnostic::at_line(file, noted.item.line, cause), exit);
                }
            },
        );
        self.specs += entries.len();
        for entries in entries.chunks(Archive::BATCH) {
            if let kept_out @ 1.. = self.archive.write(entries)? {
                let cause = format!(
                    "not imported: {kept_out} replacements, as the cache has others from an earlier \
                     version that are not proved again yet; `simmer cache verify` gives them longer"
                );
                self.complain(&Diagnostic::of_file(file, cause), Exit::Undecided);
                (self.specs, self.replacements) =
                    (self.specs - kept_out, self.replacements - kept_out);
            }
        }
        Ok(())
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
        if self.item.cycle.is_some() {
            return Err((
                Exit::BadInput,
                "the cache holds the steps of loops, not whole ones".into(),
            ));
        }
        if prove::is_open(spec, rhs.as_ref().unwrap_or(&Rhs::existing(spec.root))) {
            return Err((
                Exit::BadInput,
                "this is a sketch; `simmer synth` fills in its constants".into(),
            ));
        }
        let canonical = spec.canonical_as_read();
        let model = self.summary.as_ref().map_or(args.cost, |summary| summary.cost);
        let Some(rhs) = rhs else {
            let entry =
                self.summary.as_ref().map_or(Entry::pending(model), Summary::without_replacement);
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
