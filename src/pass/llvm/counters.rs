//! What a program that counts its blocks needs: run-time code, increments, and fewer promises.

use std::mem::ManuallyDrop;

use inkwell::attributes::{Attribute, AttributeLoc};
use inkwell::memory_buffer::MemoryBuffer;
use inkwell::module::Linkage;
use inkwell::{AtomicOrdering, AtomicRMWBinOp, GlobalVisibility};
use llvm_sys::core::{LLVMContextSetDiscardValueNames, LLVMContextShouldDiscardValueNames};

use super::builder::Builder;
use super::handle::{Module, Value};

impl<'f> Module<'f> {
    fn borrowed(self) -> ManuallyDrop<inkwell::module::Module<'f>> {
        // SAFETY: the module is alive, and is never disposed of through this wrapper.
        ManuallyDrop::new(unsafe { inkwell::module::Module::new(self.raw()) })
    }

    /// Links IR text into the module, and gives its variable `name`, made internal.
    pub fn link(self, text: &str, name: &str) -> Option<Value<'f>> {
        let (module, terminated) = (self.borrowed(), format!("{text}\0"));
        let context = module.get_context();
        // SAFETY: this only switches a setting of the context. One that discards names refuses to read text.
        let parsed = unsafe {
            let discards_names = LLVMContextShouldDiscardValueNames(context.raw());
            LLVMContextSetDiscardValueNames(context.raw(), 0);
            let buffer =
                MemoryBuffer::create_from_memory_range_copy(terminated.as_bytes(), "simmer");
            let parsed = context.create_module_from_ir(buffer);
            LLVMContextSetDiscardValueNames(context.raw(), discards_names);
            parsed.ok()?
        };
        parsed.set_triple(&module.get_triple());
        parsed.set_data_layout(&module.get_data_layout());
        module.link_in_module(parsed).ok()?;
        // The linker would have dropped the variable had it been internal from the start.
        let variable = module.get_global(name)?;
        variable.set_visibility(GlobalVisibility::Default);
        variable.set_linkage(Linkage::Internal);
        Some(Value::of(variable))
    }

    /// Takes an attribute off every function that has a body.
    pub fn remove_attribute(self, name: &str) {
        for function in
            self.borrowed().get_functions().filter(|f| f.get_first_basic_block().is_some())
        {
            function.remove_enum_attribute(
                AttributeLoc::Function,
                Attribute::get_named_enum_kind_id(name),
            );
        }
    }
}

impl<'f> Builder<'f> {
    /// Atomically adds one to a word of the array that `variable` points to.
    pub fn increment(&self, variable: Value<'f>, word: u64) -> Option<()> {
        let (variable, i64) = (variable.any().into_pointer_value(), self.context.i64_type());
        let start =
            self.inner.build_load(variable.get_type(), variable, "").ok()?.into_pointer_value();
        // SAFETY: one index suits any element type.
        let counter =
            unsafe { self.inner.build_gep(i64, start, &[i64.const_int(word, false)], "") }.ok()?;
        let one = i64.const_int(1, false);
        self.inner
            .build_atomicrmw(AtomicRMWBinOp::Add, counter, one, AtomicOrdering::Monotonic)
            .ok()
            .map(drop)
    }
}
