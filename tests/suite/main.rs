//! Tests that run the product as its users do. They are one binary, so that they link once.

mod builds;
mod cache;
mod cargo;
mod components;
mod cycles;
mod emit;
mod eval;
mod facts;
mod inference;
mod isel;
mod machine_code;
mod pass;
mod report;
mod rules;
mod specs;
mod support;
mod tables;
