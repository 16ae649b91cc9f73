; Attributes and metadata, on arguments, results and calls.

; expect: valid
define i8 @src_argument_range(i8 range(i8 -4, 4) %x) {
  %s = shl i8 %x, 5
  %r = ashr i8 %s, 5
  ret i8 %r
}
define i8 @tgt_argument_range(i8 %x) {
  ret i8 %x
}

; expect: invalid poison
define i8 @src_add_argument_range(i8 %x) {
  ret i8 %x
}
define i8 @tgt_add_argument_range(i8 range(i8 0, -1) %x) {
  ret i8 %x
}

; expect: valid
define i8 @src_result_range(i8 %x) {
  %r = and i8 %x, 7
  ret i8 %r
}
define range(i8 0, 8) i8 @tgt_result_range(i8 %x) {
  %r = and i8 %x, 7
  ret i8 %r
}

; expect: invalid poison
define i8 @src_tight_result_range(i8 %x) {
  %r = and i8 %x, 7
  ret i8 %r
}
define range(i8 0, 7) i8 @tgt_tight_result_range(i8 %x) {
  %r = and i8 %x, 7
  ret i8 %r
}

; expect: invalid poison
define i8 @src_call_argument_range(i8 %x) {
  %r = call i8 @llvm.ctpop.i8(i8 %x)
  ret i8 %r
}
define i8 @tgt_call_argument_range(i8 %x) {
  %r = call i8 @llvm.ctpop.i8(i8 range(i8 1, 0) %x)
  ret i8 %r
}

; expect: invalid ub
define i8 @src_call_noundef(i8 %x) {
  %r = call i8 @llvm.ctpop.i8(i8 %x)
  ret i8 %r
}
define i8 @tgt_call_noundef(i8 %x) {
  %r = call noundef i8 @llvm.ctpop.i8(i8 %x)
  ret i8 %r
}

; expect: invalid poison
define i8 @src_call_metadata(i8 %x) {
  %r = call i8 @llvm.ctpop.i8(i8 %x)
  ret i8 %r
}
define i8 @tgt_call_metadata(i8 %x) {
  %r = call i8 @llvm.ctpop.i8(i8 %x), !range !0
  ret i8 %r
}

; expect: invalid ub
define i8 @src_call_noreturn(i8 %x) {
  %r = call i8 @llvm.ctpop.i8(i8 %x)
  ret i8 %r
}
define i8 @tgt_call_noreturn(i8 %x) {
  %r = call i8 @llvm.ctpop.i8(i8 %x) noreturn
  ret i8 %r
}

; expect: invalid ub
define i8 @src_add_noundef(i8 %x) {
  ret i8 0
}
define i8 @tgt_add_noundef(i8 noundef %x) {
  ret i8 0
}

; expect: invalid ub
define i8 @src_noundef_of_undef() {
  %r = or i8 undef, 1
  ret i8 %r
}
define noundef i8 @tgt_noundef_of_undef() {
  %r = or i8 undef, 1
  ret i8 %r
}

; expect: invalid ub
define void @src_noreturn() {
  ret void
}
define void @tgt_noreturn() noreturn {
  ret void
}

; expect: valid
define i8 @src_returned(i8 %x) {
  ret i8 %x
}
define i8 @tgt_returned(i8 returned %x) {
  ret i8 %x
}

; expect: valid
define i1 @src_nofpclass(half nofpclass(nan) %x) {
  %r = fcmp oeq half %x, %x
  ret i1 %r
}
define i1 @tgt_nofpclass(half nofpclass(nan) %x) {
  ret i1 true
}

; expect: invalid poison
define half @src_add_nofpclass(half %x) {
  ret half %x
}
define nofpclass(nsub) half @tgt_add_nofpclass(half %x) {
  ret half %x
}

; expect: valid
define i8 @src_hints(i8 %x) {
  ret i8 %x
}
define i8 @tgt_hints(i8 %x) cold nounwind memory(none) "target-cpu"="x86-64" {
  ret i8 %x
}

; expect: unknown `speculatable`
define i8 @src_speculatable(i8 %x) {
  ret i8 %x
}
define i8 @tgt_speculatable(i8 %x) speculatable {
  ret i8 %x
}

; expect: unknown `signext`
define i8 @src_extension(i8 %x) {
  ret i8 %x
}
define signext i8 @tgt_extension(i8 %x) {
  ret i8 %x
}

; expect: unknown `"made-up"`
define i8 @src_strange(i8 %x) {
  ret i8 %x
}
define i8 @tgt_strange(i8 %x) "made-up" {
  ret i8 %x
}

; expect: unknown `!made.up`
define i8 @src_strange_metadata(i8 %x) {
  ret i8 %x
}
define i8 @tgt_strange_metadata(i8 %x) {
  %r = add i8 %x, 0, !made.up !{}
  ret i8 %r
}

; expect: unknown `!noundef`
define i8 @src_misplaced_metadata(i8 %x) {
  %r = add i8 %x, 0, !noundef !{}
  ret i8 0
}
define i8 @tgt_misplaced_metadata(i8 noundef %x) {
  ret i8 0
}

; expect: unknown `align`
define void @src_bundle(ptr %p) {
  ret void
}
define void @tgt_bundle(ptr %p) {
  call void @llvm.assume(i1 true) [ "align"(ptr %p, i64 8) ]
  ret void
}

!0 = !{i8 0, i8 2, i8 5, i8 9}
