; OPT: -passes=simmer -pass-remarks=simmer
target datalayout = "e-m:e-p270:32:32-p271:32:32-p272:64:64-i64:64-i128:128-f80:128-n8:16:32:64-S128"
target triple = "x86_64-unknown-linux-gnu"

; CHECK: <4 x i32> add(and(%x, %y), or(%x, %y)) => add(

; CHECK-LABEL: @sum(
; CHECK-NEXT: = add <4 x i32> %{{[xy]}}, %{{[xy]}}
; CHECK-NEXT: ret
define <4 x i32> @sum(<4 x i32> %x, <4 x i32> %y) {
  %both = and <4 x i32> %x, %y
  %either = or <4 x i32> %x, %y
  %r = add <4 x i32> %both, %either
  ret <4 x i32> %r
}

; CHECK-LABEL: @constants_by_lane(
; CHECK-NEXT: = xor <4 x i32> %x, <i32 3, i32 12, i32 3, i32 77>
; CHECK-NEXT: ret
define <4 x i32> @constants_by_lane(<4 x i32> %x) {
  %either = or <4 x i32> %x, <i32 3, i32 12, i32 3, i32 77>
  %both = and <4 x i32> %x, <i32 3, i32 12, i32 3, i32 77>
  %r = sub <4 x i32> %either, %both
  ret <4 x i32> %r
}

; CHECK-LABEL: @poison_lane(
; CHECK-NEXT: ret <2 x i64> %x
define <2 x i64> @poison_lane(<2 x i64> %x) {
  %low = and <2 x i64> %x, <i64 poison, i64 255>
  %high = and <2 x i64> %x, splat (i64 -256)
  %r = add <2 x i64> %low, %high
  ret <2 x i64> %r
}

; CHECK-LABEL: @clamp_before_halving(
; CHECK-NEXT: [[CAPPED:%.+]] = call <8 x i16> @llvm.smin.v8i16(<8 x i16> %x, <8 x i16> {{.*}}i16 100{{.}})
; CHECK-NOT: select
; CHECK: ret
define <8 x i16> @clamp_before_halving(<8 x i16> %x) {
  %over = icmp sgt <8 x i16> %x, splat (i16 100)
  %half = ashr <8 x i16> %x, splat (i16 1)
  %mixed = xor <8 x i16> %half, splat (i16 5)
  %r = select <8 x i1> %over, <8 x i16> splat (i16 55), <8 x i16> %mixed
  ret <8 x i16> %r
}
