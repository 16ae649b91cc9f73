; Only what dies counts, at the target's prices, and a refusal is explained.
; OPT: -passes=simmer -pass-remarks-missed=simmer -mtriple=x86_64-linux-gnu

declare void @see(i32)
declare void @effect()

; The sum could be one addition, but its operands stay, so nothing is saved.
define i32 @keep_where_nothing_dies(i32 noundef %x, i32 noundef %y) {
  %both = and i32 %x, %y
  %either = or i32 %x, %y
  call void @see(i32 %both)
  call void @see(i32 %either)
  %r = add i32 %both, %either
  ret i32 %r
}

; What dies here runs once, outside the loop.
; CHECK-DAG: is proven, but not applied: on this target the new code costs 1, and the code that dies 1
define void @keep_hoisted_work(i32 noundef %x, ptr %source) {
entry:
  %minus = sub i32 0, %x
  br label %loop
loop:
  %y = load volatile i32, ptr %source, !noundef !{}
  %r = sub i32 %y, %minus
  call void @see(i32 %r)
  br label %loop
}

; For size it is a gain all the same.
define void @hoisted_work_for_size(i32 noundef %x, ptr %source) optsize {
entry:
  %minus = sub i32 0, %x
  br label %loop
loop:
  %y = load volatile i32, ptr %source, !noundef !{}
  %r = sub i32 %y, %minus
  call void @see(i32 %r)
  br label %loop
}

; CHECK-DAG: is proven, but not applied: it keeps a value in a register for longer
define i32 @keep_short_live_range(i32 noundef %x) {
entry:
  %next = add i32 %x, 1
  call void @see(i32 %next)
  br label %later
later:
  call void @effect()
  %r = add i32 %next, -1
  ret i32 %r
}

; CHECK-DAG: is proven, but not applied: it steps or ends a loop
define void @keep_exit_test(i32 noundef %n) {
entry:
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %loop ]
  %next = add i32 %i, 1
  %end = add i32 %n, 1
  call void @effect()
  %done = icmp eq i32 %next, %end
  br i1 %done, label %exit, label %loop
exit:
  ret void
}

; CHECK-LABEL: @hoisted_work_for_size(
; CHECK-NOT: sub
; CHECK: add i32
