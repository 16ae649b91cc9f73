; Pointers, and the places and types that the pass must leave alone or step around.

declare i32 @may_throw()
declare i32 @callee(i32)
declare i32 @personality(...)
declare void @see(i32)

; Equal addresses are not interchangeable.
define ptr @keep_pointer_with_an_equal_address(ptr %p, ptr %q) {
  %same = icmp eq ptr %p, %q
  %r = select i1 %same, ptr %p, ptr %q
  ret ptr %r
}

; Address arithmetic may feed an integer.
; CHECK-LABEL: @distance(
; CHECK-NEXT: ret i64 24
define i64 @distance(ptr noundef %p, i64 noundef %i) {
  %from = getelementptr i32, ptr %p, i64 %i
  %to = getelementptr [3 x i16], ptr %from, i64 4
  %from.bits = ptrtoint ptr %from to i64
  %to.bits = ptrtoint ptr %to to i64
  %r = sub i64 %to.bits, %from.bits
  ret i64 %r
}

define i32 @keep_optnone(i32 noundef %x) noinline optnone {
  %r = sub i32 %x, %x
  ret i32 %r
}

; The result is known to be 7, but must be returned as it is.
define i32 @keep_musttail(i32 %x) {
  %r = musttail call range(i32 7, 8) i32 @callee(i32 %x)
  ret i32 %r
}

; The result of the invoke exists only on its normal edge, so it cannot replace the phi.
; CHECK-LABEL: @invoke_result(
; CHECK-NOT: ret i32 %result
define i32 @invoke_result() personality ptr @personality {
entry:
  %result = invoke i32 @may_throw() to label %join unwind label %pad
pad:
  %caught = landingpad { ptr, i32 } cleanup
  br label %join
join:
  %r = phi i32 [ %result, %entry ], [ poison, %pad ]
  ret i32 %r
}

; New code for a phi goes after the other phis and the landing pad.
; CHECK-LABEL: @phi_in_a_landing_pad(
; CHECK: landingpad
; CHECK-NEXT: cleanup
; CHECK-NEXT: add i32 %{{[xy]}}, %{{[xy]}}
define i32 @phi_in_a_landing_pad(i32 noundef %x, i32 noundef %y, i1 %c) personality ptr @personality {
entry:
  br i1 %c, label %left, label %right
left:
  %a = add i32 %x, %y
  %first = invoke i32 @may_throw() to label %done unwind label %pad
right:
  %b = add i32 %y, %x
  %second = invoke i32 @may_throw() to label %done unwind label %pad
pad:
  %sum = phi i32 [ %a, %left ], [ %b, %right ]
  %count = phi i32 [ 1, %left ], [ 2, %right ]
  %caught = landingpad { ptr, i32 } cleanup
  call void @see(i32 %count)
  ret i32 %sum
done:
  ret i32 0
}

; Operands that must be immediates are no targets.
define i32 @keep_immediate_arguments(i32 noundef %x, ptr %p) {
  call void @llvm.prefetch.p0(ptr %p, i32 0, i32 3, i32 1)
  %r = call i32 @llvm.cttz.i32(i32 %x, i1 true)
  ret i32 %r
}

; No lane decides this select alone.
define <4 x i32> @keep_select_of_whole_vectors(<4 x i32> %x, i1 %c) {
  %r = select i1 %c, <4 x i32> %x, <4 x i32> %x
  ret <4 x i32> %r
}

define i1 @keep_other_floats(x86_fp80 %x) {
  %minus = fneg x86_fp80 %x
  %r = fcmp olt x86_fp80 %minus, 0xK00000000000000000000
  ret i1 %r
}

define i1 @keep_integers_beyond_the_limit(i1024 %x, ptr %p) {
  %zero = sub i1024 %x, %x
  %low = trunc i1024 %zero to i8
  store i8 %low, ptr %p
  %r = icmp eq i1024 %zero, 0
  ret i1 %r
}

; Integers that come out of vectors and floats are inputs like any other.
; CHECK-LABEL: @integer_from_a_vector(
; CHECK-NEXT: ret i32 0
define i32 @integer_from_a_vector(<2 x i32> noundef %v) {
  %x = extractelement <2 x i32> %v, i64 1
  %f = freeze i32 %x
  %r = xor i32 %f, %f
  ret i32 %r
}
