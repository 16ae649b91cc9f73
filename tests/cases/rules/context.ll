; What the pass, and the generated plugin, make of the rules in `context.opt`.

declare void @use(i8)

; CHECK-LABEL: @sides(
; CHECK: below:
; CHECK-NEXT: call void @use(i8 %x)
; CHECK: above:
; CHECK-NEXT: urem
; CHECK: join:
; CHECK-NEXT: urem
define i8 @sides(i8 %x) {
  %c = icmp ult i8 %x, 5
  br i1 %c, label %below, label %above
below:
  %a = urem i8 %x, 7
  call void @use(i8 %a)
  br label %join
above:
  %b = urem i8 %x, 7
  call void @use(i8 %b)
  br label %join
join:
  %r = urem i8 %x, 7
  ret i8 %r
}

; CHECK-LABEL: @opposite_in_a_disjunction(
; CHECK: urem
; CHECK-NOT: urem
define i8 @opposite_in_a_disjunction(i8 %x, i1 %other) {
  %c = icmp uge i8 %x, 5
  %either = select i1 %other, i1 true, i1 %c
  br i1 %either, label %unknown, label %below
unknown:
  %a = urem i8 %x, 7
  ret i8 %a
below:
  %b = urem i8 %x, 7
  ret i8 %b
}

; CHECK-LABEL: @both_edges_to_one_block(
; CHECK: urem
define i8 @both_edges_to_one_block(i8 %x) {
  %c = icmp ult i8 %x, 5
  br i1 %c, label %next, label %next
next:
  %r = urem i8 %x, 7
  ret i8 %r
}

; CHECK-LABEL: @assumed(
; CHECK: %early = urem
; CHECK: ret i8 %x
define i8 @assumed(i8 %x) {
  %early = urem i8 %x, 7
  call void @use(i8 %early)
  %c = icmp ugt i8 5, %x
  call void @llvm.assume(i1 %c)
  %r = urem i8 %x, 7
  ret i8 %r
}

; CHECK-LABEL: @ranges(
; CHECK-NEXT: call void @use(i8 %x)
; CHECK-NEXT: srem i8 %y
define i8 @ranges(i8 range(i8 0, 11) %x, i8 range(i8 0, 12) %y) {
  %a = srem i8 %x, 11
  call void @use(i8 %a)
  %r = srem i8 %y, 11
  ret i8 %r
}

; CHECK-LABEL: @reused_without_its_flag(
; CHECK-NEXT: %sum = add i8 %x, %y
; CHECK: ret i8 %sum
define i8 @reused_without_its_flag(i8 %x, i8 %y) {
  %sum = add nsw i8 %x, %y
  call void @use(i8 %sum)
  %r = add i8 %y, %x
  ret i8 %r
}

; CHECK-LABEL: @not_dominating(
; CHECK: ret i8 %r
define i8 @not_dominating(i8 %x, i8 %y, i1 %c) {
  br i1 %c, label %then, label %join
then:
  %sum = add i8 %x, %y
  call void @use(i8 %sum)
  br label %join
join:
  %r = add i8 %y, %x
  ret i8 %r
}

; A loop's header is left alone, and %late is not computed on the other edge.
; CHECK-LABEL: @phis(
; CHECK: call void @use(i8 %kept)
; PLUGIN: call void @use(i8 %difference)
; CHECK: call void @use(i8 %carried)
define void @phis(i8 %x, i8 %y) {
entry:
  %zero = icmp eq i8 %x, 0
  br i1 %zero, label %first, label %subtract
subtract:
  %late = sub i8 %y, %x
  br label %first
first:
  %kept = phi i8 [ %y, %entry ], [ %late, %subtract ]
  call void @use(i8 %kept)
  %difference = sub i8 %y, %x
  br i1 %zero, label %second, label %other
other:
  br label %second
second:
  %folded = phi i8 [ %y, %first ], [ %difference, %other ]
  call void @use(i8 %folded)
  br label %loop
loop:
  %carried = phi i8 [ %difference, %second ], [ %y, %loop ]
  call void @use(i8 %carried)
  br i1 %zero, label %loop, label %exit
exit:
  ret void
}
