; Facts from loads, calls and loop bounds, and values from outside the slice.

declare i32 @count()
declare void @see(i32)

; CHECK-LABEL: @load_range(
; CHECK: ret i32 %x
define i32 @load_range(ptr %p) {
  %x = load i32, ptr %p, !range !{i32 0, i32 10}
  %r = call i32 @llvm.umin.i32(i32 %x, i32 9)
  ret i32 %r
}

; CHECK-LABEL: @call_range(
; CHECK: ret i1 false
define i1 @call_range() {
  %x = call range(i32 5, 11) i32 @count()
  %r = icmp eq i32 %x, 12
  ret i1 %r
}

; CHECK-LABEL: @loop_bound(
; CHECK: call void @see(i32 %i)
define void @loop_bound() {
entry:
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %loop ]
  %clamped = call i32 @llvm.umin.i32(i32 %i, i32 99)
  call void @see(i32 %clamped)
  %next = add i32 %i, 1
  %again = icmp ult i32 %next, 100
  br i1 %again, label %loop, label %done
done:
  ret void
}

; CHECK-LABEL: @equal_to_a_neighbour(
; CHECK: ret i32 %difference
define i32 @equal_to_a_neighbour(i32 noundef %x, i32 noundef %y) {
  %difference = xor i32 %x, %y
  call void @see(i32 %difference)
  %either = or i32 %x, %y
  %both = and i32 %x, %y
  %r = sub i32 %either, %both
  ret i32 %r
}

; A slice that is too large is cut, and its nearest part still counts.
; CHECK-LABEL: @long_slice(
; CHECK: ret i32 %h12
define i32 @long_slice(i32 noundef %x, i32 noundef %k) {
  %h1 = mul i32 %x, %k
  %h2 = lshr i32 %h1, 3
  %h3 = xor i32 %h2, %h1
  %h4 = mul i32 %h3, 21
  %h5 = lshr i32 %h4, 5
  %h6 = xor i32 %h5, %h4
  %h7 = add i32 %h6, %k
  %h8 = lshr i32 %h7, 7
  %h9 = xor i32 %h8, %h7
  %h10 = add i32 %h9, %x
  %h11 = lshr i32 %h10, 9
  %h12 = xor i32 %h11, %h10
  %there = xor i32 %h12, 85
  %back = xor i32 %there, 85
  ret i32 %back
}
