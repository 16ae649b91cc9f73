//! The pass plugin. `build.rs` links this binary as a shared object, so `main` never runs.

/// What LLVM looks up in a plugin that it has loaded.
#[unsafe(export_name = "llvmGetPassPluginInfo")]
pub extern "C" fn plugin_info() -> simmer::PluginInfo {
    simmer::PluginInfo::describe()
}

fn main() {
    std::hint::black_box(plugin_info());
}
