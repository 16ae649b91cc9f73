; A right side may add neither poison nor UB, also through what the spec leaves out.

declare void @see(i8)
declare void @see64(i64)
declare void @effect()

; %flagged has the root's bits, but is poison more often.
; CHECK-LABEL: @reuse_of_a_flagged_twin(
; CHECK-NOT: ret i8 %flagged
define i8 @reuse_of_a_flagged_twin(i8 noundef %x, i8 noundef %y) {
  %flagged = sub nuw i8 %x, %y
  call void @see(i8 %flagged)
  %r = sub i8 %x, %y
  ret i8 %r
}

; CHECK-LABEL: @divisor_stays_guarded(
; CHECK-NOT: urem i8 %x, %y
define i8 @divisor_stays_guarded(i8 noundef %x, i8 noundef %y) {
  %safe = call i8 @llvm.umax.i8(i8 %y, i8 1)
  %r = urem i8 %x, %safe
  ret i8 %r
}

; The count can stand in for the select only once it has lost its range.
; CHECK-LABEL: @range_goes_with_reuse(
; CHECK-NEXT: %count = call i8 @llvm.ctpop.i8(i8 %x)
; CHECK-NEXT: ret i8 %count
define i8 @range_goes_with_reuse(i8 noundef %x) {
  %count = call range(i8 1, 9) i8 @llvm.ctpop.i8(i8 %x)
  %some = icmp ne i8 %x, 0
  %r = select i1 %some, i8 %count, i8 0
  ret i8 %r
}

; So too for an address and its inbounds.
; CHECK-LABEL: @inbounds_goes_with_reuse(
; CHECK-NOT: inbounds
; CHECK: ret i64 %end.bits
define i64 @inbounds_goes_with_reuse(ptr noundef %p, i64 noundef %n, i1 noundef %c) {
  %end = getelementptr inbounds i8, ptr %p, i64 %n
  %end.bits = ptrtoint ptr %end to i64
  call void @see64(i64 %end.bits)
  %bits = ptrtoint ptr %p to i64
  %sum = add i64 %bits, %n
  %r = select i1 %c, i64 %end.bits, i64 %sum
  ret i64 %r
}

; A frozen count with a range can be anything.
define i1 @keep_test_of_frozen_range(i8 noundef %x) {
  %count = call range(i8 1, 9) i8 @llvm.ctpop.i8(i8 %x)
  %f = freeze i8 %count
  call void @see(i8 %f)
  %r = icmp ult i8 %f, 9
  ret i1 %r
}

; The undef arm is not zero: without the mask, its high bits would show.
; CHECK-LABEL: @undef_arm(
; CHECK-NOT: ret i8 %p
define i8 @undef_arm(i8 noundef %x, i1 noundef %c) {
entry:
  br i1 %c, label %arm, label %join
arm:
  call void @effect()
  %low = lshr i8 %x, 6
  br label %join
join:
  %p = phi i8 [ %low, %arm ], [ undef, %entry ]
  %r = and i8 %p, 3
  ret i8 %r
}

; Zero is poison for this count, so the select is needed, or else a count that is defined there.
; CHECK-LABEL: @zero_is_poison(
; CHECK-NOT: ret i8 %count
define i8 @zero_is_poison(i8 noundef %x) {
  %count = call i8 @llvm.ctlz.i8(i8 %x, i1 true)
  %none = icmp eq i8 %x, 0
  %r = select i1 %none, i8 8, i8 %count
  ret i8 %r
}

; CHECK-LABEL: @zero_is_defined(
; CHECK: ret i8 %count
define i8 @zero_is_defined(i8 noundef %x) {
  %count = call i8 @llvm.ctlz.i8(i8 %x, i1 false)
  %none = icmp eq i8 %x, 0
  %r = select i1 %none, i8 8, i8 %count
  ret i8 %r
}

; %early equals the root wherever it exists, but does not dominate it.
; CHECK-LABEL: @reuse_needs_dominance(
; CHECK-NOT: ret i8 %early
define i8 @reuse_needs_dominance(i8 noundef %x, i8 noundef %y, i1 noundef %c) {
entry:
  br i1 %c, label %left, label %right
left:
  %early = mul i8 %x, %y
  call void @see(i8 %early)
  br label %join
right:
  %other = mul i8 %y, %x
  call void @effect()
  br label %join
join:
  %r = phi i8 [ %early, %left ], [ %other, %right ]
  ret i8 %r
}
