target triple = "x86_64-unknown-linux-gnu"

declare void @writes()

; selects: decl (${0:q},${1:q},4)
define void @read_modify_write(ptr %p, i64 %i) {
  %a = getelementptr i32, ptr %p, i64 %i
  %old = load i32, ptr %a
  %new = add i32 %old, -1
  store i32 %new, ptr %a
  ret void
}

; selects: movl (${1:q}), ${0:k}
; selects: incl ${0:k}
; selects: movl ${1:k}, (${0:q})
define void @the_store_goes_elsewhere(ptr %p, ptr %q) {
  %old = load i32, ptr %p
  %new = add i32 %old, 1
  store i32 %new, ptr %q
  ret void
}

; selects: movl (${1:q}), ${0:k}
; selects: movl $$0, (${0:q})
; selects: addl ${2:k}, ${0:k}
define i32 @a_load_does_not_pass_a_store(ptr %p, ptr %q, i32 %x) {
  %v = load i32, ptr %p
  store i32 0, ptr %q
  %r = add i32 %v, %x
  ret i32 %r
}

; selects: movl (${1:q}), ${0:k}
; selects: addl ${2:k}, ${0:k}
define i32 @a_load_does_not_pass_a_call(ptr %p, i32 %x) {
  %v = load i32, ptr %p
  call void @writes()
  %r = add i32 %v, %x
  ret i32 %r
}

; selects: movl (${1:q}), ${0:k}
; selects: addl ${2:k}, ${0:k}
define i32 @a_load_does_not_pass_an_atomic_one(ptr %p, ptr %q) {
  %v = load i32, ptr %p
  %x = load atomic i32, ptr %q acquire, align 4
  %r = add i32 %v, %x
  ret i32 %r
}

; selects: movb (${1:q}), ${0:b}
; selects: movzbl ${1:b}, ${0:k}
define i32 @a_volatile_load_stays_alone(ptr %p) {
  %v = load volatile i8, ptr %p
  %r = zext i8 %v to i32
  ret i32 %r
}

; selects: addl -24(${2:q}), ${0:k}
define i32 @a_load_folds_with_its_offset(ptr %p, i32 %x) {
  %a = getelementptr i64, ptr %p, i64 -3
  %v = load i32, ptr %a
  %r = add i32 %v, %x
  ret i32 %r
}

; selects: movl (${1:q}), ${0:k}
define i32 @twelve_is_no_scale(ptr %p, i64 %i) {
  %a = getelementptr [3 x i32], ptr %p, i64 %i
  %v = load i32, ptr %a
  ret i32 %v
}

define i32 @a_segment_is_left(ptr addrspace(256) %p) {
  %a = getelementptr i8, ptr addrspace(256) %p, i64 8
  %v = load i32, ptr addrspace(256) %a
  ret i32 %v
}
