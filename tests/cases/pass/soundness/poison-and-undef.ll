; Inputs that may be poison or undef, and freeze.

declare void @see(i8)

define i1 @keep_logical_or(i1 %a, i1 %b) {
  %r = select i1 %a, i1 true, i1 %b
  ret i1 %r
}

; With defined inputs there is nothing for the select to hide.
; CHECK-LABEL: @logical_and_of_defined_inputs(
; CHECK-NEXT: ret i1 %both
define i1 @logical_and_of_defined_inputs(i1 noundef %a, i1 noundef %both) {
  %either = or i1 %a, %both
  %r = select i1 %either, i1 %both, i1 false
  ret i1 %r
}

; The range holds only unless %x is poison.
define i8 @keep_mask_of_frozen(i8 range(i8 0, 16) %x) {
  %f = freeze i8 %x
  %r = and i8 %f, 15
  ret i8 %r
}

; An undef read twice could give an odd sum.
; CHECK-LABEL: @doubling_reads_undef_once(
; CHECK-NOT: add i8 %x, %x
; CHECK: ret i8
define i8 @doubling_reads_undef_once(i8 %x) {
  %a = mul i8 %x, 10
  %r = mul i8 %a, 77
  ret i8 %r
}

define i8 @keep_freeze(i8 %x) {
  %r = freeze i8 %x
  ret i8 %r
}

define i1 @keep_two_freezes_apart(i8 %x) {
  %f = freeze i8 %x
  %g = freeze i8 %x
  call void @see(i8 %f)
  call void @see(i8 %g)
  %r = icmp eq i8 %f, %g
  ret i1 %r
}

; One freeze is the same at each use.
; CHECK-LABEL: @one_freeze(
; CHECK-NEXT: ret i8 0
define i8 @one_freeze(i8 %x) {
  %f = freeze i8 %x
  %r = sub i8 %f, %f
  ret i8 %r
}

; A branch shows that its condition is not poison, but the low bit may still be undef.
; CHECK-LABEL: @branch_leaves_undef(
; CHECK: freeze i8
define i8 @branch_leaves_undef(i8 %x) {
entry:
  %small = icmp ult i8 %x, 2
  br i1 %small, label %then, label %else
then:
  %r = freeze i8 %x
  ret i8 %r
else:
  ret i8 9
}
