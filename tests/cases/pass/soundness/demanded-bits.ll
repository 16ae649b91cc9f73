; Changing bits that nobody demands, and the keys and slices that depend on it.

declare void @see(i16)

; The mask goes, and with it the reason why the addition could not wrap.
; CHECK-LABEL: @users_lose_their_flags(
; CHECK-NEXT: %sum = add i16 %x, %y
; CHECK-NEXT: %r = trunc i16 %sum to i8
define i8 @users_lose_their_flags(i16 noundef %x, i16 noundef range(i16 0, 100) %y) {
  %low = and i16 %x, 255
  %sum = add nuw nsw i16 %low, %y
  %r = trunc i16 %sum to i8
  ret i8 %r
}

; The same slice with every bit demanded must not share that answer.
define i16 @keep_mask_whose_bits_are_read(i16 noundef %x) {
  %low = and i16 %x, 255
  ret i16 %low
}

; Nothing reads the quotient, but a divisor of zero would still be UB.
; CHECK-LABEL: @dead_division(
; CHECK-NOT: udiv i16 %y, %x
define i8 @dead_division(i16 noundef %x, i16 noundef %y) {
  %nonzero = or i16 %x, 256
  %unused = udiv i16 %y, %nonzero
  %r = trunc i16 %nonzero to i8
  ret i8 %r
}

; Each mask is redundant given the other, so exactly one may go.
; CHECK-LABEL: @stale_slices(
; CHECK: and i16 {{.*}}, 255
; CHECK-NOT: and
; CHECK: ret i16
define i16 @stale_slices(i16 noundef %x, i16 noundef %y) {
  %inner = and i16 %x, 255
  %product = mul i16 %inner, %y
  %outer = and i16 %product, 255
  ret i16 %outer
}

; Slices that differ in a flag, a fact or a poison mark alone have answers of their own.
; CHECK-LABEL: @with_flag(
; CHECK-NEXT: ret i1 false
define i1 @with_flag(i16 noundef %x, i16 noundef %y) {
  %sum = add nuw i16 %x, %y
  %r = icmp ult i16 %sum, %x
  ret i1 %r
}

define i1 @keep_without_flag(i16 noundef %x, i16 noundef %y) {
  %sum = add i16 %x, %y
  call void @see(i16 %sum)
  %r = icmp ult i16 %sum, %x
  ret i1 %r
}

; CHECK-LABEL: @with_fact(
; CHECK-NEXT: ret i16 %x
define i16 @with_fact(i16 noundef range(i16 0, 200) %x) {
  %low = and i16 %x, 255
  ret i16 %low
}
