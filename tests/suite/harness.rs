//! Runs the functions marked `#[test]` or `#[cases]`. Unlike the built-in harness, it makes a test
//! of each case file, and a test may find out while it runs that it must be ignored.

use std::panic::{UnwindSafe, catch_unwind, resume_unwind};
use std::path::Path;
use std::process::ExitCode;

use libtest_mimic::{Arguments, Completion, Trial};

use crate::support::{Missing, files_below, in_project};

pub struct Test {
    pub path: &'static str,
    pub body: Body,
}

pub enum Body {
    Once(fn()),
    /// A folder of `tests/cases`, an extension, and what checks one file.
    EachFile(&'static str, &'static str, fn(&Path)),
}

inventory::collect!(Test);

pub fn run() -> ExitCode {
    let (cases, mut trials) = (in_project("tests/cases"), Vec::new());
    for Test { path, body } in inventory::iter::<Test> {
        let name = path.split_once("::").expect("the crate's name comes first").1;
        match *body {
            Body::Once(test) => trials.push(trial(name.to_owned(), test)),
            Body::EachFile(folder, extension, check) => {
                let files = files_below(&cases.join(folder), extension);
                assert!(!files.is_empty(), "{name} has no case files");
                for file in files {
                    let case = file.strip_prefix(&cases).unwrap().display();
                    trials.push(trial(format!("{name}::{case}"), move || check(&file)));
                }
            }
        }
    }
    trials.sort_by(|a, b| a.name().cmp(b.name()));
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}

fn trial(name: String, test: impl FnOnce() + Send + UnwindSafe + 'static) -> Trial {
    Trial::ignorable_test(name, || match catch_unwind(test).map_err(|why| why.downcast()) {
        Ok(()) => Ok(Completion::Completed),
        Err(Ok(missing)) => {
            let Missing(what) = *missing;
            Ok(Completion::ignored_with(format_args!("needs {what}")))
        }
        Err(Err(failure)) => resume_unwind(failure),
    })
}
