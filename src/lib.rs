mod pass;
mod toolchain;

pub use pass::PluginInfo;
