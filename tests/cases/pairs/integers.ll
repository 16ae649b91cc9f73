; Flags, divisions, intrinsics and aggregates.

; expect: valid
define i8 @src_drop_flag(i8 %x, i8 %y) {
  %r = sub nuw i8 %x, %y
  ret i8 %r
}
define i8 @tgt_drop_flag(i8 %x, i8 %y) {
  %r = sub i8 %x, %y
  ret i8 %r
}

; expect: invalid poison
define i8 @src_add_nsw(i8 %x, i8 %y) {
  %r = add i8 %x, %y
  ret i8 %r
}
define i8 @tgt_add_nsw(i8 %x, i8 %y) {
  %r = add nsw i8 %x, %y
  ret i8 %r
}

; expect: invalid poison
define i8 @src_add_nuw(i8 %x, i8 %y) {
  %r = shl i8 %x, %y
  ret i8 %r
}
define i8 @tgt_add_nuw(i8 %x, i8 %y) {
  %r = shl nuw i8 %x, %y
  ret i8 %r
}

; expect: invalid poison
define i8 @src_add_exact(i8 %x, i8 %y) {
  %r = ashr i8 %x, %y
  ret i8 %r
}
define i8 @tgt_add_exact(i8 %x, i8 %y) {
  %r = ashr exact i8 %x, %y
  ret i8 %r
}

; expect: invalid poison
define i8 @src_add_disjoint(i8 %x, i8 %y) {
  %r = or i8 %x, %y
  ret i8 %r
}
define i8 @tgt_add_disjoint(i8 %x, i8 %y) {
  %r = or disjoint i8 %x, %y
  ret i8 %r
}

; expect: invalid poison
define i16 @src_add_nneg(i8 %x) {
  %r = zext i8 %x to i16
  ret i16 %r
}
define i16 @tgt_add_nneg(i8 %x) {
  %r = zext nneg i8 %x to i16
  ret i16 %r
}

; expect: invalid poison
define i4 @src_add_trunc_nsw(i8 %x) {
  %r = trunc i8 %x to i4
  ret i4 %r
}
define i4 @tgt_add_trunc_nsw(i8 %x) {
  %r = trunc nsw i8 %x to i4
  ret i4 %r
}

; expect: invalid ub
define i8 @src_unused_division(i8 %x, i8 %y) {
  ret i8 %x
}
define i8 @tgt_unused_division(i8 %x, i8 %y) {
  %q = udiv i8 %x, %y
  ret i8 %x
}

; expect: valid
define i1 @src_division_excuses(i8 %x, i8 %y) {
  %q = urem i8 %x, %y
  %r = icmp ne i8 %y, 0
  ret i1 %r
}
define i1 @tgt_division_excuses(i8 %x, i8 %y) {
  ret i1 true
}

; expect: invalid poison
define i8 @src_zero_is_poison(i8 %x) {
  %r = call i8 @llvm.cttz.i8(i8 %x, i1 false)
  ret i8 %r
}
define i8 @tgt_zero_is_poison(i8 %x) {
  %r = call i8 @llvm.cttz.i8(i8 %x, i1 true)
  ret i8 %r
}

; expect: valid
define i2 @src_three_way(i8 %x) {
  %c = icmp ne i8 %x, 0
  %r = zext i1 %c to i2
  ret i2 %r
}
define i2 @tgt_three_way(i8 %x) {
  %r = call i2 @llvm.ucmp.i2.i8(i8 %x, i8 0)
  ret i2 %r
}

; expect: valid
define { i8, i1 } @src_form_overflow(i8 %x, i8 %y) {
  %d = sub i8 %x, %y
  %o = icmp ult i8 %x, %y
  %a = insertvalue { i8, i1 } poison, i8 %d, 0
  %r = insertvalue { i8, i1 } %a, i1 %o, 1
  ret { i8, i1 } %r
}
define { i8, i1 } @tgt_form_overflow(i8 %x, i8 %y) {
  %r = call { i8, i1 } @llvm.usub.with.overflow.i8(i8 %x, i8 %y)
  ret { i8, i1 } %r
}

; expect: invalid value
define { i8, i1 } @src_split_overflow(i8 %x, i8 %y) {
  %r = call { i8, i1 } @llvm.usub.with.overflow.i8(i8 %x, i8 %y)
  ret { i8, i1 } %r
}
define { i8, i1 } @tgt_split_overflow(i8 %x, i8 %y) {
  %d = sub i8 %x, %y
  %o = icmp ult i8 %x, %y
  %a = insertvalue { i8, i1 } poison, i8 %d, 0
  %r = insertvalue { i8, i1 } %a, i1 %o, 1
  ret { i8, i1 } %r
}

; expect: valid
define { i8, i1 } @src_split_defined_overflow(i8 noundef %x, i8 noundef %y) {
  %r = call { i8, i1 } @llvm.usub.with.overflow.i8(i8 %x, i8 %y)
  ret { i8, i1 } %r
}
define { i8, i1 } @tgt_split_defined_overflow(i8 noundef %x, i8 noundef %y) {
  %d = sub i8 %x, %y
  %o = icmp ult i8 %x, %y
  %a = insertvalue { i8, i1 } poison, i8 %d, 0
  %r = insertvalue { i8, i1 } %a, i1 %o, 1
  ret { i8, i1 } %r
}

; expect: valid
define i8 @src_nested_field({ i8, [2 x { i4, i8 }] } %s, i8 %x) {
  %a = insertvalue { i8, [2 x { i4, i8 }] } %s, i8 %x, 1, 1, 1
  %b = extractvalue { i8, [2 x { i4, i8 }] } %a, 1, 1
  %r = extractvalue { i4, i8 } %b, 1
  ret i8 %r
}
define i8 @tgt_nested_field({ i8, [2 x { i4, i8 }] } %s, i8 %x) {
  ret i8 %x
}

; expect: invalid value
define i8 @src_other_field({ i8, [2 x { i4, i8 }] } %s) {
  %r = extractvalue { i8, [2 x { i4, i8 }] } %s, 1, 0, 1
  ret i8 %r
}
define i8 @tgt_other_field({ i8, [2 x { i4, i8 }] } %s) {
  %r = extractvalue { i8, [2 x { i4, i8 }] } %s, 1, 1, 1
  ret i8 %r
}

; expect: valid
define i1200 @src_wide_difference(i1200 %x, i1200 %y) {
  %n = xor i1200 %y, -1
  %s = add i1200 %x, %n
  %r = add i1200 %s, 1
  ret i1200 %r
}
define i1200 @tgt_wide_difference(i1200 %x, i1200 %y) {
  %r = sub i1200 %x, %y
  ret i1200 %r
}

; expect: valid
define i600 @src_wide_carry() {
  %r = add i600 -1, 2
  ret i600 %r
}
define i600 @tgt_wide_carry() {
  ret i600 1
}

; expect: invalid value
define i1200 @src_wide_sum(i1200 %x, i1200 %y) {
  %r = add i1200 %x, %y
  ret i1200 %r
}
define i1200 @tgt_wide_sum(i1200 %x, i1200 %y) {
  %r = xor i1200 %x, %y
  ret i1200 %r
}

; expect: valid
define i1 @src_wide_sign(i600 %x) {
  %r = icmp slt i600 %x, 0
  ret i1 %r
}
define i1 @tgt_wide_sign(i600 %x) {
  %r = icmp ugt i600 %x, 2074757784440496479256203931845580575506223116121218449997828664845326405706454073199853524473551897144098943305650394591197575537705887653943437417056981843530590901700754761842687
  ret i1 %r
}

; expect: unknown `i1200`
define i1200 @src_wide_product(i1200 %x, i1200 %y) {
  %r = mul i1200 %x, %y
  ret i1200 %r
}
define i1200 @tgt_wide_product(i1200 %x, i1200 %y) {
  ret i1200 0
}

; expect: unknown `i1200`
define i1200 @src_wide_flag(i1200 %x, i1200 %y) {
  %r = or i1200 %x, %y
  ret i1200 %r
}
define i1200 @tgt_wide_flag(i1200 %x, i1200 %y) {
  %r = or disjoint i1200 %x, %y
  ret i1200 %r
}
