//! The pass plugin, for `cargo install`, which installs no `cdylib`. `build.rs` links this binary as
//! a shared object, so `main` never runs.

fn main() {
    std::hint::black_box(simmer::PluginInfo::describe());
}
