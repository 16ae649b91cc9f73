//! Tests that run the product as its users do. They are one binary, so that they link once.

#![allow(unexpected_cfgs, reason = "`inventory` names systems that this compiler may not know")]

// Its `#[test]` takes the place of the built-in one in every module.
#[macro_use]
extern crate test_attributes;

mod builds;
mod cache;
mod cargo;
mod checks;
mod components;
mod cycles;
mod emit;
mod eval;
mod facts;
mod fitting;
mod guards;
mod harness;
mod inference;
mod isel;
mod machine_code;
mod measure;
mod operations;
mod pairs;
mod pass;
mod patch;
mod releases;
mod report;
mod rules;
mod specs;
mod support;
mod tables;

fn main() -> std::process::ExitCode {
    harness::run()
}
