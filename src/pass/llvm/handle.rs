//! Handles on what LLVM owns. Each points to an object that is not freed before `'f` ends, and only
//! this folder can make one.

use std::ffi::{c_char, c_void};
use std::marker::PhantomData;
use std::ptr::NonNull;

macro_rules! handles {
    ($($(#[$doc:meta])* $name:ident($pointee:ty);)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
        #[repr(transparent)]
        pub struct $name<'f>(NonNull<$pointee>, PhantomData<&'f ()>);

        #[allow(dead_code, reason = "some handles only pass through the bridge")]
        impl $name<'_> {
            /// # Safety
            /// `raw` is null, or points to such an object for as long as the handle lives.
            pub(super) unsafe fn new(raw: *mut $pointee) -> Option<Self> {
                NonNull::new(raw).map(|raw| Self(raw, PhantomData))
            }

            pub(super) fn raw(self) -> *mut $pointee {
                self.0.as_ptr()
            }
        }
    )*};
}

handles! {
    /// An instruction, an argument, a constant or a global.
    Value(llvm_sys::LLVMValue);
    /// An instruction that is in a block.
    Inst(llvm_sys::LLVMValue);
    /// A function that has a body.
    Definition(llvm_sys::LLVMValue);
    Block(llvm_sys::LLVMBasicBlock);
    Type(llvm_sys::LLVMType);
    /// A translation unit.
    Module(llvm_sys::LLVMModule);
    /// The target's sizes of types.
    Layout(llvm_sys::target::LLVMOpaqueTargetData);
    /// LLVM's `FunctionAnalysisManager`.
    Manager(c_void);
    /// LLVM's `DominatorTree`.
    Tree(c_void);
}

/// Bytes that LLVM owns: its `StringRef`.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Text<'f>(*const c_char, usize, PhantomData<&'f ()>);

impl<'f> Text<'f> {
    pub fn of(bytes: &'f (impl AsRef<[u8]> + ?Sized)) -> Self {
        Text(bytes.as_ref().as_ptr().cast(), bytes.as_ref().len(), PhantomData)
    }

    pub fn bytes(self) -> &'f [u8] {
        // SAFETY: the pointer is null only with no length, and the bytes last for `'f`.
        if self.1 == 0 { &[] } else { unsafe { std::slice::from_raw_parts(self.0.cast(), self.1) } }
    }

    pub fn string(self) -> String {
        String::from_utf8_lossy(self.bytes()).into()
    }
}

/// A closure for the bridge to call with each of some items.
#[repr(C)]
pub struct Visitor<'a, T>(
    unsafe extern "C" fn(*mut c_void, T),
    *mut c_void,
    PhantomData<&'a mut ()>,
);

impl<'a, T> Visitor<'a, T> {
    pub fn new<F: FnMut(T)>(visit: &'a mut F) -> Self {
        unsafe extern "C" fn call<T, F: FnMut(T)>(visit: *mut c_void, item: T) {
            // SAFETY: this is the pointer that `new` stored beside this function.
            unsafe { (*visit.cast::<F>())(item) }
        }
        Visitor(call::<T, F>, std::ptr::from_mut(visit).cast(), PhantomData)
    }

    /// All the items that `each` visits.
    pub fn collect(each: impl FnOnce(Visitor<T>)) -> Vec<T> {
        let mut items = Vec::new();
        each(Visitor::new(&mut |item| items.push(item)));
        items
    }
}
