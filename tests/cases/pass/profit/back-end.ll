; What the target's prices miss.
; OPT: -passes=simmer -pass-remarks-missed=simmer -mtriple=x86_64-linux-gnu

; The shift sets the flags, so the test of its result is free and the earlier one is not.
; CHECK: is proven, but not applied: on this target the new code costs 1, and the code that dies 0
define void @keep_a_test_that_the_flags_answer(i32 noundef %x, ptr %out) {
  %small = icmp ult i32 %x, 128
  store i1 %small, ptr %out
  %rest = lshr i32 %x, 7
  store volatile i32 %rest, ptr %out
  %done = icmp eq i32 %rest, 0
  br i1 %done, label %end, label %more
more:
  store volatile i32 0, ptr %out
  br label %end
end:
  ret void
}

; CHECK: is proven, but not applied: the phi is free, and may start a loop at a constant
define void @keep_the_start_of_a_remainder_loop(i64 noundef %n, ptr %out) {
entry:
  %whole = and i64 %n, -4
  %few = icmp ult i64 %n, 4
  br i1 %few, label %rest, label %vector
vector:
  store volatile i64 %whole, ptr %out, align 8
  br label %rest
rest:
  %start = phi i64 [ 0, %entry ], [ %whole, %vector ]
  br label %loop
loop:
  %i = phi i64 [ %start, %rest ], [ %next, %loop ]
  store volatile i64 %i, ptr %out, align 8
  %next = add i64 %i, 1
  %again = icmp ult i64 %next, %n
  br i1 %again, label %loop, label %end
end:
  ret void
}
