; A variable is carried in the form that its hot uses want.
; OPT: -passes=simmer -pass-remarks=simmer -mtriple=x86_64-linux-gnu

; CHECK: in the loop %loop, i32 %best is carried as its sext to i64
; CHECK: in the loop %loop, i32 %at is carried as its zext to i64

declare i32 @rare(i32)
declare void @use(i64)
declare i32 @personality(...)

; The extension goes to the start and to the cold call.
; CHECK-LABEL: @seldom_changed(
; CHECK:      sext i32 %first to i64
; CHECK:      loop:
; CHECK-NOT:    sext
; CHECK:      cold:
; CHECK:        call i32 @rare
; CHECK-NEXT:   sext
; CHECK:      latch:
; CHECK-NOT:    sext
define i32 @seldom_changed(ptr %text, i32 %first, ptr %flag) {
entry:
  br label %loop
loop:
  %best = phi i32 [ %first, %entry ], [ %kept, %latch ]
  %index = sext i32 %best to i64
  %place = getelementptr i8, ptr %text, i64 %index
  %found = load volatile i1, ptr %place
  br i1 %found, label %cold, label %latch, !prof !0
cold:
  %better = call i32 @rare(i32 %best)
  br label %latch
latch:
  %kept = phi i32 [ %better, %cold ], [ %best, %loop ]
  %more = load volatile i1, ptr %flag
  br i1 %more, label %loop, label %end
end:
  ret i32 %kept
}

; A load extends for nothing. The edge from dead code takes poison.
; CHECK-LABEL: @chain(
; CHECK:      loop:
; CHECK-NEXT:   phi i64 {{.*}} [ poison, %dead ]
; CHECK-NEXT:   getelementptr
define void @chain(ptr %links, i32 %first) {
entry:
  br label %loop
dead:
  %self = add i32 %self, 1
  br label %loop
loop:
  %at = phi i32 [ %first, %entry ], [ %next, %loop ], [ %self, %dead ]
  %index = zext i32 %at to i64
  %place = getelementptr i32, ptr %links, i64 %index
  %next = load i32, ptr %place
  %more = icmp ne i32 %next, 0
  br i1 %more, label %loop, label %end
end:
  ret void
}

; A step that cannot wrap is made wide too.
; CHECK-LABEL: @stepped(
; CHECK:      loop:
; CHECK-NOT:    sext
; CHECK:        add i64
; CHECK-NOT:    sext
; CHECK:      end:
define i32 @stepped(i32 %first, ptr %flag) {
entry:
  br label %loop
loop:
  %i = phi i32 [ %first, %entry ], [ %next, %loop ]
  %index = sext i32 %i to i64
  call void @use(i64 %index)
  %next = add nsw i32 %i, -3
  %more = load volatile i1, ptr %flag
  br i1 %more, label %loop, label %end
end:
  ret i32 %next
}

define void @keep_a_step_that_may_wrap(i32 %first, ptr %flag) {
entry:
  br label %loop
loop:
  %i = phi i32 [ %first, %entry ], [ %next, %loop ]
  %index = sext i32 %i to i64
  call void @use(i64 %index)
  %next = add i32 %i, -3
  %more = load volatile i1, ptr %flag
  br i1 %more, label %loop, label %end
end:
  ret void
}

; CHECK-LABEL: @offset(
; CHECK:      add i64 %first, 40
; CHECK:      loop:
; CHECK-NEXT:   phi i64
; CHECK-NEXT:   call void @use
define i64 @offset(i64 noundef %first, ptr %sizes) {
entry:
  br label %loop
loop:
  %sum = phi i64 [ %first, %entry ], [ %next, %loop ]
  %shifted = add i64 %sum, 40
  call void @use(i64 %shifted)
  %size = load volatile i64, ptr %sizes
  %next = add i64 %sum, %size
  %more = icmp ne i64 %size, 0
  br i1 %more, label %loop, label %end
end:
  ret i64 %next
}

; Nothing can be put between an invoke and the phi that takes its result.
define void @keep_the_result_of_an_invoke() personality ptr @personality {
entry:
  br label %loop
loop:
  %x = phi i32 [ 0, %entry ], [ %next, %loop ]
  %wide = zext i32 %x to i64
  call void @use(i64 %wide)
  %next = invoke i32 @rare(i32 %x) to label %loop unwind label %pad
pad:
  %caught = landingpad { ptr, i32 } cleanup
  resume { ptr, i32 } %caught
}

define void @keep_where_size_is_the_aim(ptr %links, i32 %first) optsize {
entry:
  br label %loop
loop:
  %at = phi i32 [ %first, %entry ], [ %next, %loop ]
  %index = zext i32 %at to i64
  %place = getelementptr i32, ptr %links, i64 %index
  %next = load i32, ptr %place, align 4
  %more = icmp ne i32 %next, 0
  br i1 %more, label %loop, label %end
end:
  ret void
}

!0 = !{!"branch_weights", i32 1, i32 1000}
