; What surrounds a slice can forbid a rewrite that is proved. Each `keep_` function is the one
; before it, which is rewritten, with one more thing in it.

declare i32 @mark() returns_twice
declare i32 @unmarked()
declare void @use(i32)
declare void @flag(i1)
declare i32 @handler(...)

; CHECK-LABEL: @across_a_call(
; CHECK: ret i32 %y
define i32 @across_a_call(i32 noundef %x, i32 noundef %y) {
  %mixed = xor i32 %x, %y
  call i32 @unmarked()
  %r = xor i32 %mixed, %x
  ret i32 %r
}

define i32 @keep_across_a_second_return(i32 noundef %x, i32 noundef %y) {
  %mixed = xor i32 %x, %y
  call i32 @mark()
  %r = xor i32 %mixed, %x
  ret i32 %r
}

define i32 @keep_across_a_builtin_setjmp(i32 noundef %x, i32 noundef %y, ptr %buffer) {
  %mixed = xor i32 %x, %y
  call i32 @llvm.eh.sjlj.setjmp(ptr %buffer)
  %r = xor i32 %mixed, %x
  ret i32 %r
}

define i32 @keep_what_is_asked_for_constancy(i32 noundef %x, i32 noundef %y) {
  %not = xor i32 %x, -1
  %r = and i32 %not, %x
  %known = call i1 @llvm.is.constant.i32(i32 %r)
  call void @flag(i1 %known)
  ret i32 %y
}

define i32 @keep_under_unknown_metadata(i32 noundef %x, i32 noundef %y) {
  %mixed = xor i32 %x, %y, !novel !{}
  %r = xor i32 %mixed, %x
  ret i32 %r
}

; CHECK-LABEL: @plain_intrinsic(
; CHECK: ret i32 %x
define i32 @plain_intrinsic(i32 noundef %x) {
  %r = call i32 @llvm.umin.i32(i32 %x, i32 -1)
  ret i32 %r
}

define i32 @keep_unknown_attribute(i32 noundef %x) {
  %r = call i32 @llvm.umin.i32(i32 "novel" %x, i32 -1)
  ret i32 %r
}

define i32 @keep_bundle(i32 noundef %x) {
  %r = call i32 @llvm.umin.i32(i32 %x, i32 -1) [ "novel"(i32 1) ]
  ret i32 %r
}

; CHECK-LABEL: @reuses_a_call_with_a_ranged_argument(
; CHECK: %least = call i8 @llvm.smin.i8(i8 %a, i8 %b)
; CHECK: ret i8 %least
define i8 @reuses_a_call_with_a_ranged_argument(i8 noundef %a, i8 noundef %b, ptr %out) {
  %least = call i8 @llvm.smin.i8(i8 %a, i8 range(i8 3, 9) %b)
  store i8 %least, ptr %out
  %most = call i8 @llvm.smax.i8(i8 %a, i8 %b)
  %sum = add i8 %a, %b
  %r = sub i8 %sum, %most
  ret i8 %r
}

; The constant calls for a clean-up, which merges the two calls.
; CHECK-LABEL: @merges_a_ranged_call(
; CHECK-NOT: !range
; CHECK: ret i8
define i8 @merges_a_ranged_call(i8 noundef %a, i8 noundef %b, ptr %out) {
  %ranged = call i8 @llvm.umax.i8(i8 %a, i8 %b), !range !{i8 5, i8 9}
  store volatile i8 %ranged, ptr %out
  %not = xor i8 %a, -1
  %zero = and i8 %not, %a
  store volatile i8 %zero, ptr %out
  %plain = call i8 @llvm.umax.i8(i8 %a, i8 %b)
  ret i8 %plain
}

; CHECK-LABEL: @phi_before_a_pad(
; CHECK: [[PHI:%.*]] = phi i32
; CHECK-NEXT: cleanuppad within none [i32 [[PHI]]]
define void @phi_before_a_pad(i32 noundef %x, i32 noundef %y, i1 %c) personality ptr @handler {
  br i1 %c, label %left, label %right
left:
  %one = xor i32 %x, %y
  invoke void @use(i32 0) to label %done unwind label %pad
right:
  %other = xor i32 %y, %x
  invoke void @use(i32 1) to label %done unwind label %pad
pad:
  %either = phi i32 [ %one, %left ], [ %other, %right ]
  %token = cleanuppad within none [i32 %either]
  cleanupret from %token unwind to caller
done:
  ret void
}

@open = constant [4 x i8] c"\01\02\03\04"
@placed = constant [4 x i8] c"\01\02\03\04" #0

; CHECK-LABEL: @table(
; CHECK: ret i1 true
define i1 @table(i64 %i) {
  %place = getelementptr i8, ptr @open, i64 %i
  %entry = load i8, ptr %place
  %small = icmp ult i8 %entry, 8
  ret i1 %small
}

define i1 @keep_table_in_a_pragma_section(i64 %i) {
  %place = getelementptr i8, ptr @placed, i64 %i
  %entry = load i8, ptr %place
  %small = icmp ult i8 %entry, 8
  ret i1 %small
}

attributes #0 = { "rodata-section"="settings" }
