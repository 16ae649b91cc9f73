target datalayout = "e-m:e-p270:32:32-p271:32:32-p272:64:64-i64:64-i128:128-f80:128-n8:16:32:64-S128"
target triple = "x86_64-unknown-linux-gnu"

; CHECK-LABEL: @like_terms(
; CHECK-DAG: mul i32 %x, 56
; CHECK-DAG: mul i32 %y, 11
; CHECK-NEXT: add
; CHECK-NEXT: ret
define i32 @like_terms(i32 %x, i32 %y) {
  %sum = add i32 %x, %y
  %scaled = mul i32 %sum, 11
  %more = mul i32 %x, 45
  %r = add i32 %scaled, %more
  ret i32 %r
}

; The comparison is made again, as it must see the same %base as the sum.
; CHECK-LABEL: @into_the_arms(
; CHECK-NEXT: [[BASE:%.+]] = freeze i8 %base
; CHECK-NOT: %base
; CHECK: select i1 %{{.+}}, i8 0,
; CHECK-NEXT: ret
define i8 @into_the_arms(i8 %at, i8 %base) {
  %back = sub nsw i8 0, %base
  %distance = sub nsw i8 %at, %base
  %far = call i8 @llvm.smax(i8 %distance, i8 4)
  %unset = icmp slt i8 %base, 0
  %step = select i1 %unset, i8 %back, i8 %far
  %r = add nsw i8 %step, %base
  ret i8 %r
}

; CHECK-LABEL: @count_is_bounded(
; CHECK-NEXT: entry:
; CHECK-NEXT: ret i1 false
define i1 @count_is_bounded(ptr %p) {
entry:
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %latch ]
  %at = getelementptr i8, ptr %p, i32 %i
  %byte = load i8, ptr %at
  %ends = icmp eq i8 %byte, 0
  br i1 %ends, label %exit, label %latch
latch:
  %next = add i32 %i, 1
  %full = icmp eq i32 %next, 40
  br i1 %full, label %exit, label %loop
exit:
  %count = phi i32 [ %i, %loop ], [ %next, %latch ]
  %r = icmp ugt i32 %count, 40
  ret i1 %r
}

; CHECK-LABEL: @own_check(
; CHECK-NOT: call void @fail
; CHECK: }
define void @own_check(ptr %p, i32 noundef %size) {
entry:
  %pairs = lshr i32 %size, 1
  %none = icmp eq i32 %pairs, 0
  br i1 %none, label %exit, label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %latch ]
  %index = shl i32 %i, 1
  %fits = icmp ult i32 %index, %size
  br i1 %fits, label %latch, label %beyond
latch:
  store volatile i32 %index, ptr %p
  %next = add i32 %i, 1
  %done = icmp eq i32 %next, %pairs
  br i1 %done, label %exit, label %loop
beyond:
  call void @fail()
  unreachable
exit:
  ret void
}

declare void @fail() noreturn
