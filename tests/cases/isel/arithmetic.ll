; Each `selects` line names, in order, an instruction that the next function must become.
target triple = "x86_64-unknown-linux-gnu"

; selects: blsrl ${1:k}, ${0:k}
define i32 @largest_pattern_first(i32 %x) "target-features"="+bmi" {
  %less = add nsw i32 %x, -1
  %r = and i32 %less, %x
  ret i32 %r
}

; selects: decl ${0:k}
; selects: andl ${2:k}, ${0:k}
define i32 @only_what_the_target_has(i32 %x) "target-features"="+bmi2,+bmi,-bmi" {
  %less = add i32 %x, -1
  %r = and i32 %less, %x
  ret i32 %r
}

; selects: decl ${0:k}
; selects: andl ${2:k}, ${0:k}
; selects: movl ${1:k}, (${0:q})
define i32 @a_value_with_another_user_stays(i32 %x, ptr %p) "target-features"="+bmi" {
  %less = add i32 %x, -1
  %r = and i32 %less, %x
  store i32 %less, ptr %p
  ret i32 %r
}

; selects: btrq ${2:q}, ${0:q}
define i64 @a_shared_operation_within_the_pattern(i64 %x, i64 %y) {
  %bit = shl i64 1, %y
  %set = or i64 %bit, %x
  %r = xor i64 %set, %bit
  ret i64 %r
}

; selects: addq $$2147483647, ${0:q}
; selects: addq ${2:q}, ${0:q}
; selects: andq $$-2147483648, ${0:q}
; selects: andq ${2:q}, ${0:q}
define i64 @immediate_ranges(i64 %x) {
  %a = add i64 %x, 2147483647
  %b = add i64 %a, 2147483648
  %c = and i64 %b, -2147483648
  %d = and i64 %c, 4294967295
  ret i64 %d
}

; selects: negw ${0:w}
; selects: notw ${0:w}
; selects: shlw ${2:b}, ${0:w}
define i16 @negation_and_complement(i16 %x, i16 %y) {
  %a = sub i16 0, %x
  %b = xor i16 %y, -1
  %r = shl i16 %a, %b
  ret i16 %r
}

; selects: imulb ${2:b}
define i8 @fixed_and_clobbered_registers(i8 %x, i8 %y) {
  %r = mul i8 %x, %y
  ret i8 %r
}

; selects: cmpq ${2:q}, ${1:q}; cmovbq ${4:q}, ${0:q}
define ptr @pointers_are_compared_and_chosen(ptr %p, ptr %q, ptr %r) {
  %c = icmp ugt ptr %p, %q
  %s = select i1 %c, ptr %r, ptr null
  ret ptr %s
}

; selects: cmpl $$7, ${0:k}; jg ${1:l}
define i32 @compare_and_jump(i32 %x) {
entry:
  %c = icmp sgt i32 %x, 7
  br i1 %c, label %join, label %other
other:
  br label %join
join:
  %r = phi i32 [ 1, %entry ], [ 2, %other ]
  ret i32 %r
}

define i128 @other_types_are_left(i128 %x, <2 x i32> %v, ptr %p) {
  %w = add <2 x i32> %v, %v
  store <2 x i32> %w, ptr %p
  %r = add i128 %x, 1
  ret i128 %r
}

define i32 @optnone_is_left(i32 %x) noinline optnone {
  %r = add i32 %x, 5
  ret i32 %r
}

; selects: notl ${0:k}
; selects: andl ${2:k}, ${0:k}
define i32 @an_inner_value_that_is_an_operand_too_stays(i32 %x) "target-features"="+bmi" {
  %not = xor i32 %x, -1
  %r = and i32 %not, %not
  ret i32 %r
}
