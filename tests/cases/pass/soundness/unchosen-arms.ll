; Poison and UB in an arm that is not chosen, and flags whose poison reaches nothing.

declare void @see(i16)
declare void @effect()

; The oversized shift is hidden by the select, so the guard cannot be taken for true.
define i16 @keep_guard_of_shift(i16 noundef %x, i16 noundef %n) {
  %fits = icmp ult i16 %n, 16
  %shifted = lshr i16 %x, %n
  %r = select i1 %fits, i16 %shifted, i16 7
  ret i16 %r
}

; The division runs on one edge, so it does not show that %d is nonzero on the other.
define i1 @keep_zero_test_after_guarded_division(i16 noundef %d, i1 noundef %c) {
entry:
  br i1 %c, label %divide, label %join
divide:
  call void @effect()
  %q = udiv i16 1000, %d
  br label %join
join:
  %p = phi i16 [ %q, %divide ], [ 1, %entry ]
  %sum = or i16 %p, %d
  %r = icmp ule i16 %sum, 1
  ret i1 %r
}

; Handing poison to a call is not UB, so %x may still be the maximum.
define i1 @keep_test_beside_unused_flag(i16 noundef %x) {
  %next = add nsw i16 %x, 1
  call void @see(i16 %next)
  %r = icmp eq i16 %x, 32767
  ret i1 %r
}

; Here the poison does reach the root.
; CHECK-LABEL: @flag_under_the_root(
; CHECK-NEXT: ret i1 true
define i1 @flag_under_the_root(i16 noundef %x) {
  %next = add nsw i16 %x, 1
  %r = icmp sgt i16 %next, %x
  ret i1 %r
}
