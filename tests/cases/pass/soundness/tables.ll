; What a constant table holds is a fact about each load from it.

target datalayout = "e-p:64:64-i64:64"

@small = constant [4 x i8] [i8 1, i8 9, i8 15, i8 4]
@signed = constant [3 x i16] [i16 -3, i16 0, i16 15]
@pairs = constant [2 x {i8, i8}] [{i8, i8} {i8 3, i8 200}, {i8, i8} {i8 7, i8 100}]
@triples = constant [9 x i8] [i8 1, i8 99, i8 99, i8 2, i8 99, i8 99, i8 3, i8 99, i8 99]
@words = constant [2 x i16] [i16 1, i16 2]
@bytes = constant <{[2 x i8], [2 x i8]}> <{[2 x i8] c"\01\02", [2 x i8] zeroinitializer}>
@last = constant [4 x i8] [i8 1, i8 9, i8 15, i8 16]
@variable = global [2 x i8] [i8 1, i8 9]
@weak = weak constant [2 x i8] [i8 1, i8 9]
@outside = externally_initialized constant [2 x i8] [i8 1, i8 9]
@listed = constant [2 x i8] [i8 1, i8 9], section "set"
@unfinished = constant [3 x i8] [i8 1, i8 undef, i8 9]
@padded = constant [1 x {i8, i16}] [{i8, i16} {i8 1, i16 2}]
@addresses = constant [2 x i8] [i8 1, i8 ptrtoint (ptr @small to i8)]

; CHECK-LABEL: @all_are_small(
; CHECK: ret i1 true
define i1 @all_are_small(i64 %i) {
  %p = getelementptr inbounds i8, ptr @small, i64 %i
  %v = load i8, ptr %p, align 1
  %r = icmp ult i8 %v, 16
  ret i1 %r
}

; CHECK-LABEL: @across_zero(
; CHECK: ret i1 true
define i1 @across_zero(i64 %i) {
  %p = getelementptr inbounds i16, ptr @signed, i64 %i
  %v = load i16, ptr %p, align 1
  %r = icmp slt i16 %v, 16
  ret i1 %r
}

; CHECK-LABEL: @one_field(
; CHECK: ret i1 true
define i1 @one_field(i64 %i) {
  %p = getelementptr inbounds {i8, i8}, ptr @pairs, i64 %i, i32 0
  %v = load i8, ptr %p, align 1
  %r = icmp ult i8 %v, 16
  ret i1 %r
}

; CHECK-LABEL: @one_column(
; CHECK: ret i1 true
define i1 @one_column(i64 %i) {
  %p = getelementptr inbounds [3 x i8], ptr @triples, i64 %i
  %v = load i8, ptr %p, align 1
  %r = icmp ult i8 %v, 16
  ret i1 %r
}

; CHECK-LABEL: @in_pieces(
; CHECK: ret i1 true
define i1 @in_pieces(i64 %i) {
  %p = getelementptr inbounds i8, ptr @bytes, i64 %i
  %v = load i8, ptr %p, align 1
  %r = icmp ult i8 %v, 16
  ret i1 %r
}

; CHECK-LABEL: @wrapping_keeps_a_power_of_two(
; CHECK: ret i1 true
define i1 @wrapping_keeps_a_power_of_two(i64 %i) {
  %p = getelementptr {i8, i8}, ptr @pairs, i64 %i, i32 0
  %v = load i8, ptr %p, align 1
  %r = icmp ult i8 %v, 16
  ret i1 %r
}

define i1 @keep_the_last_entry(i64 %i) {
  %p = getelementptr inbounds i8, ptr @last, i64 %i
  %v = load i8, ptr %p, align 1
  %r = icmp ult i8 %v, 16
  ret i1 %r
}

define i1 @keep_the_other_field(i64 %i) {
  %p = getelementptr inbounds {i8, i8}, ptr @pairs, i64 %i, i32 1
  %v = load i8, ptr %p, align 1
  %r = icmp ugt i8 %v, 150
  ret i1 %r
}

define i1 @keep_a_product_that_may_wrap(i64 %i) {
  %p = getelementptr [3 x i8], ptr @triples, i64 %i
  %v = load i8, ptr %p, align 1
  %r = icmp ult i8 %v, 16
  ret i1 %r
}

define i1 @keep_a_second_index(i64 %i, i64 %j) {
  %p = getelementptr inbounds [3 x i8], ptr @triples, i64 %i, i64 %j
  %v = load i8, ptr %p, align 1
  %r = icmp ult i8 %v, 16
  ret i1 %r
}

define i1 @keep_a_load_between_entries(i64 %i) {
  %p = getelementptr inbounds i8, ptr @words, i64 %i
  %v = load i16, ptr %p, align 1
  %r = icmp ult i16 %v, 16
  ret i1 %r
}

define i1 @keep_what_lies_before_the_base(i64 %i) {
  %p = getelementptr inbounds i8, ptr getelementptr inbounds (i8, ptr @triples, i64 8), i64 %i
  %v = load i8, ptr %p, align 1
  %r = icmp ult i8 %v, 16
  ret i1 %r
}

define i1 @keep_a_variable(i64 %i) {
  %p = getelementptr inbounds i8, ptr @variable, i64 %i
  %v = load i8, ptr %p, align 1
  %r = icmp ult i8 %v, 16
  ret i1 %r
}

define i1 @keep_what_the_linker_may_replace(i64 %i) {
  %p = getelementptr inbounds i8, ptr @weak, i64 %i
  %v = load i8, ptr %p, align 1
  %r = icmp ult i8 %v, 16
  ret i1 %r
}

define i1 @keep_what_is_filled_elsewhere(i64 %i) {
  %p = getelementptr inbounds i8, ptr @outside, i64 %i
  %v = load i8, ptr %p, align 1
  %r = icmp ult i8 %v, 16
  ret i1 %r
}

define i1 @keep_a_member_of_a_section(i64 %i) {
  %p = getelementptr inbounds i8, ptr @listed, i64 %i
  %v = load i8, ptr %p, align 1
  %r = icmp ult i8 %v, 16
  ret i1 %r
}

define i1 @keep_undef(i64 %i) {
  %p = getelementptr inbounds i8, ptr @unfinished, i64 %i
  %v = load i8, ptr %p, align 1
  %r = icmp ult i8 %v, 16
  ret i1 %r
}

define i1 @keep_padding(i64 %i) {
  %p = getelementptr inbounds i8, ptr @padded, i64 %i
  %v = load i8, ptr %p, align 1
  %r = icmp ult i8 %v, 16
  ret i1 %r
}

define i1 @keep_an_address(i64 %i) {
  %p = getelementptr inbounds i8, ptr @addresses, i64 %i
  %v = load i8, ptr %p, align 1
  %r = icmp ult i8 %v, 16
  ret i1 %r
}

define i1 @keep_volatile(i64 %i) {
  %p = getelementptr inbounds i8, ptr @small, i64 %i
  %v = load volatile i8, ptr %p, align 1
  %r = icmp ult i8 %v, 16
  ret i1 %r
}
