//! LLVM's parser as a program, for the commands that take `.ll` and `.bc` files. `build.rs` links
//! in its `main`, which is in `llvm-pass/reader/main.cpp`.

#![no_main]
