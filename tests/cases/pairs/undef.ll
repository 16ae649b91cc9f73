; Undef, poison and freeze.

; expect: invalid value
define i8 @src_read_twice(i8 %x) {
  %r = shl i8 %x, 1
  ret i8 %r
}
define i8 @tgt_read_twice(i8 %x) {
  %r = add i8 %x, %x
  ret i8 %r
}

; expect: valid
define i8 @src_read_defined_twice(i8 noundef %x) {
  %r = shl i8 %x, 1
  ret i8 %r
}
define i8 @tgt_read_defined_twice(i8 noundef %x) {
  %r = add i8 %x, %x
  ret i8 %r
}

; expect: valid
define i8 @src_read_frozen_twice(i8 %x) {
  %r = shl i8 %x, 1
  ret i8 %r
}
define i8 @tgt_read_frozen_twice(i8 %x) {
  %f = freeze i8 %x
  %r = add i8 %f, %f
  ret i8 %r
}

; expect: unknown only some of its bits are undef
define i8 @src_partly_undef(i8 %x) {
  ret i8 %x
}
define i8 @tgt_partly_undef(i8 %x) {
  %h = and i8 %x, -16
  %l = and i8 %x, 15
  %r = or i8 %h, %l
  ret i8 %r
}

; expect: invalid poison
define i8 @src_drop_freeze(i8 %x) {
  %r = freeze i8 %x
  ret i8 %r
}
define i8 @tgt_drop_freeze(i8 %x) {
  ret i8 %x
}

; expect: invalid undef
define i8 @src_freeze_to_undef() {
  %r = freeze i8 poison
  ret i8 %r
}
define i8 @tgt_freeze_to_undef() {
  ret i8 undef
}

; expect: valid
define i8 @src_freeze_to_anything(i8 noundef %x) {
  %f = freeze i8 poison
  %r = xor i8 %f, 9
  ret i8 %r
}
define i8 @tgt_freeze_to_anything(i8 noundef %x) {
  %r = mul i8 %x, %x
  ret i8 %r
}

; expect: valid
define i8 @src_merge_freezes(i8 %x) {
  %a = freeze i8 %x
  %b = freeze i8 %x
  %r = sub i8 %a, %b
  ret i8 %r
}
define i8 @tgt_merge_freezes(i8 %x) {
  ret i8 0
}

; expect: invalid value
define i8 @src_split_freeze(i8 %x) {
  %a = freeze i8 %x
  %r = sub i8 %a, %a
  ret i8 %r
}
define i8 @tgt_split_freeze(i8 %x) {
  %a = freeze i8 %x
  %b = freeze i8 %x
  %r = sub i8 %a, %b
  ret i8 %r
}

; expect: valid
define i8 @src_push_freeze(i8 %x) {
  %a = add i8 %x, 3
  %r = freeze i8 %a
  ret i8 %r
}
define i8 @tgt_push_freeze(i8 %x) {
  %f = freeze i8 %x
  %r = add i8 %f, 3
  ret i8 %r
}

; expect: valid
define i32 @src_absorb(i32 %x) {
  %r = add i32 %x, undef
  ret i32 %r
}
define i32 @tgt_absorb(i32 %x) {
  ret i32 undef
}

; expect: invalid value
define i8 @src_cannot_absorb(i8 %x) {
  %r = and i8 %x, undef
  ret i8 %r
}
define i8 @tgt_cannot_absorb(i8 %x) {
  ret i8 undef
}

; expect: invalid poison
define i8 @src_select_undef_arm(i1 %c, i8 %x) {
  %r = select i1 %c, i8 undef, i8 %x
  ret i8 %r
}
define i8 @tgt_select_undef_arm(i1 %c, i8 %x) {
  ret i8 %x
}

; expect: invalid poison
define i1 @src_select_to_and(i1 %a, i1 %b) {
  %r = select i1 %a, i1 %b, i1 false
  ret i1 %r
}
define i1 @tgt_select_to_and(i1 %a, i1 %b) {
  %r = and i1 %a, %b
  ret i1 %r
}
