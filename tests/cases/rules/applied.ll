; What the pass, and the generated plugin, make of the rules in `applied.opt`. Only the pass
; backtracks over commuted operands and proves a rule one type at a time.

declare void @use(i8)

; CHECK-LABEL: @commuted(
; PASS-NEXT: %low = icmp ugt i8 3, %x
; PASS-NEXT: ret i1 %low
define i1 @commuted(i8 %x) {
  %low = icmp ugt i8 3, %x
  %high = icmp ult i8 %x, 9
  %r = and i1 %high, %low
  ret i1 %r
}

; CHECK-LABEL: @proved_type(
; PASS-NEXT: shl i100 %x, 1
define i100 @proved_type(i100 %x) {
  %r = add i100 %x, %x
  ret i100 %r
}

; CHECK-LABEL: @refuted_type(
; CHECK-NEXT: add i1 %x, %x
define i1 @refuted_type(i1 %x) {
  %r = add i1 %x, %x
  ret i1 %r
}

; CHECK-LABEL: @vector(
; CHECK-NEXT: %a = sub
; CHECK-NEXT: %r = mul
define <2 x i8> @vector(<2 x i8> %x) {
  %a = sub <2 x i8> %x, splat (i8 3)
  %r = mul <2 x i8> %a, splat (i8 3)
  ret <2 x i8> %r
}

; CHECK-LABEL: @may_be_undef(
; CHECK-NEXT: [[X:%.+]] = freeze i8 %x
; CHECK-NEXT: [[A:%.+]] = sub i8 [[X]], 3
; CHECK-NEXT: [[D:%.+]] = shl i8 [[A]], 1
; CHECK-NEXT: add i8 [[D]], [[A]]
define i8 @may_be_undef(i8 %x) {
  %a = sub i8 %x, 3
  %r = mul i8 3, %a
  ret i8 %r
}

; CHECK-LABEL: @never_undef(
; CHECK-NEXT: = sub i8 %x, 3
; CHECK-NEXT: = shl
define i8 @never_undef(i8 noundef %x) {
  %a = sub i8 %x, 3
  %r = mul i8 %a, 3
  ret i8 %r
}

; CHECK-LABEL: @hidden_flag(
; CHECK-NEXT: %set = or i8 %x, 4
; CHECK-NEXT: ret i8 %set
define i8 @hidden_flag(i8 %x) {
  %bit = and i8 %x, 4
  %c = icmp eq i8 %bit, 0
  %set = or disjoint i8 %x, 4
  %r = select i1 %c, i8 %set, i8 %x
  ret i8 %r
}

; CHECK-LABEL: @private_freeze(
; CHECK-NEXT: freeze i8 %x
; CHECK-NEXT: ret
define i8 @private_freeze(i8 %x) {
  %f = freeze i8 %x
  %r = freeze i8 %f
  ret i8 %r
}

; CHECK-LABEL: @shared_freeze(
; CHECK: %r = freeze i8 %f
define i8 @shared_freeze(i8 %x) {
  %f = freeze i8 %x
  call void @use(i8 %f)
  %r = freeze i8 %f
  ret i8 %r
}

; CHECK-LABEL: @analysis(
; CHECK: or disjoint i8 %x, 1
; CHECK: xor i8 %x, 4
define i8 @analysis(i8 %y) {
  %x = shl i8 %y, 2
  %known = xor i8 %x, 1
  call void @use(i8 %known)
  %unknown = xor i8 %x, 4
  ret i8 %unknown
}

; CHECK-LABEL: @assumption(
; CHECK: select
; CHECK: @llvm.umax.i8(i8 %x, i8 5)
define i8 @assumption(i8 noundef %x) {
  %holds = call i8 @llvm.umax.i8(i8 %x, i8 4)
  call void @use(i8 %holds)
  %fails = call i8 @llvm.umax.i8(i8 %x, i8 5)
  ret i8 %fails
}

; CHECK-LABEL: @inner_value(
; CHECK-NEXT: call void @use(i8 %x)
; CHECK-NEXT: udiv i8 %x, %y
define i8 @inner_value(i8 %x, i8 %y) {
  %a = ashr i8 %x, 0
  call void @use(i8 %a)
  %r = udiv i8 %a, %y
  ret i8 %r
}

; CHECK-LABEL: @relation(
; CHECK-NEXT: icmp slt i8 %x, -8
define i1 @relation(i8 %x) {
  %a = xor i8 %x, -1
  %r = icmp sgt i8 %a, 7
  ret i1 %r
}

; CHECK-LABEL: @loop(
; CHECK: @llvm.smin.i8(i8 {{%.+}}, i8 127)
define i8 @loop(i8 %x, i8 %y) {
  %r = call i8 @llvm.smin.i8(i8 %x, i8 %y)
  ret i8 %r
}

; CHECK-LABEL: @unchanged(
; CHECK-NEXT: %r = urem i8 %x, %y
define i8 @unchanged(i8 %x, i8 %y) {
  %r = urem i8 %x, %y
  ret i8 %r
}

; CHECK-LABEL: @unreachable(
; CHECK: %a = ashr i8 %r, 0
define i8 @unreachable(i8 %y) {
  ret i8 0
dead:
  %a = ashr i8 %r, 0
  %r = udiv i8 %a, %y
  ret i8 %r
}
