; Decided branches, cases and checks go, and so do the blocks behind them.

declare void @fail()
declare void @see(i32)

; CHECK-LABEL: @bounds_check(
; CHECK-NOT: @fail
; CHECK: ret void
define void @bounds_check(i32 noundef %length, i32 noundef %x) {
entry:
  %some = icmp ne i32 %length, 0
  br i1 %some, label %check, label %end
check:
  %last = add i32 %length, -1
  %index = and i32 %x, %last
  %inside = icmp ult i32 %index, %length
  br i1 %inside, label %use, label %panic
panic:
  call void @fail()
  unreachable
use:
  call void @see(i32 %index)
  br label %end
end:
  ret void
}

; CHECK-LABEL: @overflow_check(
; CHECK-NOT: @fail
; CHECK: ret i32
define i32 @overflow_check(i32 noundef %x, i32 noundef %y) {
entry:
  %part = and i32 %x, %y
  %pair = call { i32, i1 } @llvm.usub.with.overflow.i32(i32 %x, i32 %part)
  %wrapped = extractvalue { i32, i1 } %pair, 1
  br i1 %wrapped, label %panic, label %fine
panic:
  call void @fail()
  unreachable
fine:
  %r = extractvalue { i32, i1 } %pair, 0
  ret i32 %r
}

; A square is never 2 or 3 modulo 4.
; CHECK-LABEL: @impossible_case(
; CHECK-NOT: @fail
; CHECK: ret void
define void @impossible_case(i32 noundef %x) {
entry:
  %square = mul i32 %x, %x
  %low = and i32 %square, 3
  switch i32 %low, label %end [ i32 1, label %odd
                                i32 3, label %never ]
never:
  call void @fail()
  br label %end
odd:
  call void @see(i32 %x)
  br label %end
end:
  ret void
}

; At 64 bits this is beyond a bit-blaster's budget, and easy in linear arithmetic.
; CHECK-LABEL: @chunk_in_bounds(
; CHECK: ret i1 true
define i1 @chunk_in_bounds(i64 noundef %start, i64 noundef %length, i64 noundef %wanted) {
  %left = sub nuw i64 %length, %start
  %taken = call i64 @llvm.umin.i64(i64 %wanted, i64 %left)
  %end = add i64 %start, %taken
  %r = icmp ule i64 %end, %length
  ret i1 %r
}
