//! Tests that run the product as its users do. They are one binary, so that they link once.

mod builds;
mod cache;
mod cargo;
mod isel;
mod emit;
mod eval;
mod facts;
mod report;
mod pass;
mod rules;
mod specs;
mod support;
