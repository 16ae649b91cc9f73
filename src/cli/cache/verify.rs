//! `simmer cache verify`: reads every entry, proves every replacement again, and removes what fails.

use std::num::NonZeroUsize;
use std::time::Duration;

use serde::Serialize;

use crate::cache::{Answer, Archive, Config, Entry, Error, Key};
use crate::cli::items::{in_order, parse_seconds};
use crate::cli::output::{Exit, print, print_json};
use crate::ir::Replacement;
use crate::prove::{self, Budget, Verdict};

/// Check every entry and prove every replacement again; those that fail are printed and removed
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    proof: ProofArgs,
    /// Print one JSON object with the counts
    #[arg(long)]
    json: bool,
}

/// How replacements are proved on their way into the cache, and again later.
#[derive(clap::Args)]
pub struct ProofArgs {
    /// Give each proof this long, in place of the default amount of work
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    timeout: Option<Duration>,
    /// Threads to use [default: all cores]
    #[arg(long, short, value_name = "N")]
    pub jobs: Option<NonZeroUsize>,
}

impl ProofArgs {
    /// Proves what the pass relies on: the rest of a program may see what a `freeze` chose.
    pub fn prove(&self, Replacement { spec, rhs }: &Replacement) -> Verdict {
        let budget = Budget::THOROUGH.or_timeout(self.timeout);
        prove::refines_any_choice(spec, rhs, budget, &mut prove::Effort::default())
    }
}

#[derive(Default, Serialize)]
struct Tally {
    specs: usize,
    valid: usize,
    invalid: usize,
    unknown: usize,
    damaged: usize,
}

pub fn run(args: &Args) -> Result<Exit, Error> {
    let tally = match Archive::open(&Config::from_env()?)
        .and_then(|mut archive| verify(&mut archive, args))
    {
        Err(damage @ Error::SetAside { .. }) => {
            eprintln!("simmer: error: {damage}");
            return Ok(Exit::Refuted);
        }
        result => result?,
    };
    let Tally { specs, valid, invalid, unknown, damaged } = tally;
    if args.json {
        print_json(&tally);
    } else {
        print(format_args!(
            "{specs} specs, {damaged} damaged; replacements: {valid} valid, {invalid} invalid, {unknown} undecided\n"
        ));
    }
    Ok(match (invalid + damaged, unknown) {
        (0, 0) => Exit::Done,
        (0, _) => Exit::Undecided,
        _ => Exit::Refuted,
    })
}

fn verify(archive: &mut Archive, args: &Args) -> Result<Tally, Error> {
    archive.check()?;
    let keys = archive.keys()?;
    let mut tally = Tally { specs: keys.len(), ..Tally::default() };
    for keys in keys.chunks(Archive::BATCH) {
        let (mut failed, mut found, mut renewed) = (Vec::<Key>::new(), Vec::new(), Vec::new());
        for (&key, pair) in keys.iter().zip(archive.fetch_as_stored(keys)?) {
            match pair {
                Some((_, entry)) => {
                    if let Answer::Found(replacement) | Answer::Unproved(replacement) =
                        &entry.answer
                    {
                        found.push((key, replacement.clone(), entry));
                    }
                }
                None => failed.push(key),
            }
        }
        tally.damaged += failed.len();
        in_order(
            &found,
            args.proof.jobs,
            |(_, found, _)| args.proof.prove(found),
            |(key, found, entry), verdict| match verdict {
                Verdict::Valid => {
                    tally.valid += 1;
                    if entry.replacement().is_none() {
                        let proved =
                            Entry { answer: Answer::Found(found.clone()), ..entry.clone() };
                        renewed.push((found.spec.clone(), proved));
                    }
                }
                Verdict::Invalid(why) => {
                    eprintln!(
                        "simmer: error: removing this replacement, as {}:\n{found}",
                        why.reason()
                    );
                    tally.invalid += 1;
                    failed.push(*key);
                }
                Verdict::Unknown => {
                    eprintln!(
                        "simmer: warning: this proof ran out of its budget; `--timeout` gives it more:\n{found}"
                    );
                    tally.unknown += 1;
                }
            },
        );
        archive.remove(&failed)?;
        // A cache that cannot be written is verified all the same.
        let _ = archive.write(&renewed);
    }
    Ok(tally)
}
