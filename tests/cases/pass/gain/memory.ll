target datalayout = "e-m:e-p270:32:32-p271:32:32-p272:64:64-i64:64-i128:128-f80:128-n8:16:32:64-S128"
target triple = "x86_64-unknown-linux-gnu"

; CHECK-LABEL: @two_fields(
; CHECK-NEXT: [[BOTH:%.+]] = load i32, ptr %p, align 2
; CHECK-NEXT: = icmp eq i32 [[BOTH]], 131073
define i1 @two_fields(ptr %p) {
  %next = getelementptr i8, ptr %p, i64 2
  %second = load i16, ptr %next, align 2
  %first = load i16, ptr %p, align 2
  %one = icmp eq i16 %first, 1
  %two = icmp eq i16 %second, 2
  %r = and i1 %one, %two
  ret i1 %r
}

; CHECK-LABEL: @row_and_column(
; CHECK-NEXT: [[OFFSET:%.+]] = shl i64 %i, 6
; CHECK-NEXT: getelementptr i8, ptr %p, i64 [[OFFSET]]
define ptr @row_and_column(ptr %p, i64 %i) {
  %skipped = mul i64 %i, 7
  %row = getelementptr inbounds i64, ptr %p, i64 %skipped
  %r = getelementptr inbounds i64, ptr %row, i64 %i
  ret ptr %r
}

define i1 @keep_store_between(ptr %p, ptr %q) {
  %first = load i8, ptr %p
  store i8 0, ptr %q
  %next = getelementptr i8, ptr %p, i64 1
  %second = load i8, ptr %next
  %any = or i8 %first, %second
  %r = icmp eq i8 %any, 0
  ret i1 %r
}

define i1 @keep_gap(ptr %p) {
  %first = load i8, ptr %p
  %next = getelementptr i8, ptr %p, i64 2
  %second = load i8, ptr %next
  %any = or i8 %first, %second
  %r = icmp eq i8 %any, 0
  ret i1 %r
}

define i1 @keep_volatile(ptr %p) {
  %first = load volatile i8, ptr %p
  %next = getelementptr i8, ptr %p, i64 1
  %second = load i8, ptr %next
  %any = or i8 %first, %second
  %r = icmp eq i8 %any, 0
  ret i1 %r
}

; The second byte may be poison where the first is not 1.
define i1 @keep_unread_byte(ptr %p) {
  %first = load i8, ptr %p
  %next = getelementptr i8, ptr %p, i64 1
  %second = load i8, ptr %next
  %one = icmp eq i8 %first, 1
  %two = icmp eq i8 %second, 2
  %r = select i1 %one, i1 %two, i1 false
  ret i1 %r
}

; CHECK-LABEL: @loaded_again(
; CHECK: %first = load i32, ptr %at, align 4{{$}}
; CHECK-NOT: load
; CHECK: }
define i32 @loaded_again(ptr noundef %p, i32 noundef %i, i32 noundef %j) {
  %distance = sub nsw i32 %j, %i
  %before = icmp sgt i32 %distance, 1
  call void @llvm.assume(i1 %before)
  %at = getelementptr i32, ptr %p, i32 %i
  %first = load i32, ptr %at, !range !{i32 0, i32 9}
  %other = getelementptr i32, ptr %p, i32 %j
  store i32 0, ptr %other
  %second = load i32, ptr %at
  %r = mul i32 %first, %second
  ret i32 %r
}

define i32 @keep_overlapping_store(ptr noundef %p, i32 noundef %i, i32 noundef %j) {
  %distance = sub nsw i32 %j, %i
  %before = icmp sgt i32 %distance, 1
  call void @llvm.assume(i1 %before)
  %at = getelementptr i8, ptr %p, i32 %i
  %first = load i32, ptr %at
  %other = getelementptr i8, ptr %p, i32 %j
  store i32 0, ptr %other
  %second = load i32, ptr %at
  %r = mul i32 %first, %second
  ret i32 %r
}
