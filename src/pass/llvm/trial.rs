//! Private copies of code, to try rewrites on and to show to the back end.

use super::bridge;
use super::function::Function;
use super::handle::{Text, Type, Value, Visitor};

/// The copy lives in a module of its own, and goes when this is dropped.
pub struct Trial<'f>(Function<'f>);

impl Function<'_> {
    /// Whether the function means the same outside its module.
    pub fn can_be_copied(&self) -> bool {
        bridge::simmer_can_be_copied(self.body())
    }

    /// The function's module as it stands, which is all that decides its machine code.
    pub fn bitcode(&self) -> Vec<u8> {
        let mut bitcode = Vec::new();
        bridge::simmer_bitcode(
            self.body(),
            Visitor::new(&mut |part: Text| bitcode.extend(part.bytes())),
        );
        bitcode
    }
}

impl<'f> Trial<'f> {
    pub fn of(original: &'f Function) -> Option<Self> {
        // SAFETY: the function can be copied, and the copy is new.
        let copy = || unsafe {
            Function::new(bridge::simmer_copy_function(original.body()), original.manager)
        };
        original.can_be_copied().then(|| Trial(copy()))
    }

    /// A function that does just what one operation on integers or floats does.
    pub fn of_operation(home: &'f Function, inst: Value<'f>) -> Self {
        let is_plain =
            |ty: Type| home.layout().scalar_width(ty).is_some() || ty.lane_width().is_some();
        assert!(inst.operands().take(1).all(|operand| is_plain(operand.ty())));
        // SAFETY: the instruction has plain operands, and the function is new.
        Trial(unsafe { Function::new(bridge::simmer_isolate(inst.inst()), home.manager) })
    }

    /// Lends the copy to `work`, which cannot keep it or put another in its place.
    pub fn with<T>(&mut self, work: impl FnOnce(&mut Function) -> T) -> T {
        work(&mut self.0)
    }
}

impl Drop for Trial<'_> {
    fn drop(&mut self) {
        self.0.free_erased();
        // SAFETY: this owns the copy's module, and `&mut self` shows that no handle is left.
        unsafe { bridge::simmer_drop_copy(self.0.body(), self.0.manager) }
    }
}
