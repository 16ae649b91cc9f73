; Only the first lane's masks are each other's complement.
define <2 x i8> @keep_other_lane(<2 x i8> noundef %x) {
  %low = and <2 x i8> %x, <i8 15, i8 31>
  %high = and <2 x i8> %x, <i8 -16, i8 -16>
  %r = add <2 x i8> %low, %high
  ret <2 x i8> %r
}

; The second lane of %holed is poison, and that of %r is not.
; CHECK-LABEL: @poison_lane_is_not_reused(
; CHECK-NOT: ret <2 x i8> %holed
; CHECK: }
define <2 x i8> @poison_lane_is_not_reused(<2 x i8> noundef %x, ptr %out) {
  %holed = xor <2 x i8> %x, <i8 9, i8 poison>
  store <2 x i8> %holed, ptr %out
  %either = or <2 x i8> %x, splat (i8 9)
  %both = and <2 x i8> %x, splat (i8 9)
  %r = sub <2 x i8> %either, %both
  ret <2 x i8> %r
}

define <2 x i8> @keep_shuffled(<2 x i8> noundef %x) {
  %swapped = shufflevector <2 x i8> %x, <2 x i8> poison, <2 x i32> <i32 1, i32 0>
  %r = xor <2 x i8> %x, %swapped
  ret <2 x i8> %r
}

define <vscale x 2 x i8> @keep_scalable(<vscale x 2 x i8> %x) {
  %r = xor <vscale x 2 x i8> %x, %x
  ret <vscale x 2 x i8> %r
}

; The addresses are equal, but only those of %p may reach its objects.
define <2 x ptr> @keep_provenance(<2 x ptr> noundef %p, <2 x i64> noundef %n) {
  %address = ptrtoint <2 x ptr> %p to <2 x i64>
  %mixed = xor <2 x i64> %address, %n
  %same = xor <2 x i64> %mixed, %address
  %r = inttoptr <2 x i64> %same to <2 x ptr>
  ret <2 x ptr> %r
}
