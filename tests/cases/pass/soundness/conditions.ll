; Path conditions, assumes, blockpcs, and results for one use.

declare void @see(i8)
declare void @see1(i1)
declare void @effect()

; CHECK-LABEL: @dominating_edge(
; CHECK: call void @see1(i1 true)
define void @dominating_edge(i8 noundef %x) {
entry:
  %c = icmp ugt i8 %x, 50
  br i1 %c, label %then, label %end
then:
  %r = icmp ugt i8 %x, 40
  call void @see1(i1 %r)
  br label %end
end:
  ret void
}

define i1 @keep_after_both_edges(i8 noundef %x) {
entry:
  %c = icmp ugt i8 %x, 50
  br i1 %c, label %next, label %next
next:
  %r = icmp ugt i8 %x, 40
  ret i1 %r
}

define i1 @keep_where_the_other_edge_arrives_too(i8 noundef %x) {
entry:
  %c = icmp ugt i8 %x, 50
  br i1 %c, label %next, label %detour
detour:
  call void @effect()
  br label %next
next:
  %r = icmp ugt i8 %x, 40
  ret i1 %r
}

; Two cases share a block: bit 0 is set in both, and bit 1 in one.
; CHECK-LABEL: @shared_cases(
; CHECK: call void @see(i8 1)
; CHECK: call void @see(i8 %second)
define void @shared_cases(i8 noundef %x) {
entry:
  switch i8 %x, label %end [ i8 5, label %hit
                             i8 23, label %hit ]
hit:
  %first = and i8 %x, 1
  call void @see(i8 %first)
  %second = and i8 %x, 2
  call void @see(i8 %second)
  br label %end
end:
  ret void
}

define i1 @keep_where_a_case_joins_the_default(i8 noundef %x) {
entry:
  switch i8 %x, label %rest [ i8 3, label %three
                              i8 9, label %rest ]
three:
  ret i1 false
rest:
  %r = icmp ne i8 %x, 9
  ret i1 %r
}

; The assume counts after it, not before the call that may never return, and keeps its condition.
; CHECK-LABEL: @assume(
; CHECK: call void @see1(i1 %before)
; CHECK: call void @llvm.assume(i1 %small)
; CHECK: ret i1 true
define i1 @assume(i8 noundef %x) {
  %before = icmp ult i8 %x, 100
  call void @see1(i1 %before)
  %small = icmp ult i8 %x, 10
  call void @llvm.assume(i1 %small)
  %after = icmp ult i8 %x, 50
  ret i1 %after
}

; Each edge's condition holds on that edge: together they make the phi at most 9.
; CHECK-LABEL: @blockpcs(
; CHECK: call void @see1(i1 true)
; CHECK: call void @see1(i1 %tiny)
define void @blockpcs(i8 noundef %x) {
entry:
  %small = icmp ult i8 %x, 10
  br i1 %small, label %join, label %clamp
clamp:
  call void @effect()
  br label %join
join:
  %p = phi i8 [ %x, %entry ], [ 3, %clamp ]
  %digit = icmp ult i8 %p, 10
  call void @see1(i1 %digit)
  %tiny = icmp ult i8 %p, 5
  call void @see1(i1 %tiny)
  ret void
}

; The bit is known on one edge only, for both of that predecessor's entries.
; CHECK-LABEL: @one_use(
; CHECK: call void @see1(i1 %odd)
; CHECK: phi i1 [ true, %pick ], [ true, %pick ], [ %flag, %other ]
define i1 @one_use(i8 noundef %x, i1 noundef %flag) {
entry:
  %odd = trunc i8 %x to i1
  call void @see1(i1 %odd)
  %low = icmp ult i8 %x, 100
  br i1 %low, label %pick, label %other
pick:
  call void @effect()
  switch i8 %x, label %other [ i8 1, label %join
                               i8 77, label %join ]
other:
  call void @effect()
  br label %join
join:
  %r = phi i1 [ %odd, %pick ], [ %odd, %pick ], [ %flag, %other ]
  call void @effect()
  ret i1 %r
}

; Nothing is learned about the live arm from the arm that cannot run.
; CHECK-LABEL: @dead_arm(
; CHECK: xor i8 {{%p|%x}}, 2
define i8 @dead_arm(i8 noundef range(i8 0, 8) %x) {
entry:
  %large = icmp ugt i8 %x, 99
  br i1 %large, label %dead, label %join
dead:
  %y = sub nuw i8 %x, 100
  br label %join
join:
  %p = phi i8 [ %x, %entry ], [ %y, %dead ]
  %r = xor i8 %p, 2
  ret i8 %r
}

; Under conditions that contradict each other anything is valid, and nothing is rewritten.
; The tests are opaque to one another but for the solver.
; CHECK-LABEL: @contradiction(
; CHECK-NOT: ret i8 {{[0-9]+$}}
define i8 @contradiction(i8 noundef %x, i8 noundef %y) {
  %low = icmp ult i8 %x, 10
  call void @llvm.assume(i1 %low)
  %high = icmp ugt i8 %x, 20
  call void @llvm.assume(i1 %high)
  %r = mul i8 %x, %y
  ret i8 %r
}
