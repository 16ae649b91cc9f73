; Vectors, on a target whose first lane is the highest.

target datalayout = "E"

; expect: valid
define <2 x i8> @src_poison_lane(<2 x i8> %v) {
  %r = add <2 x i8> %v, <i8 0, i8 poison>
  ret <2 x i8> %r
}
define <2 x i8> @tgt_poison_lane(<2 x i8> %v) {
  ret <2 x i8> %v
}

; expect: invalid poison
define <2 x i8> @src_new_poison_lane(<2 x i8> %v) {
  ret <2 x i8> %v
}
define <2 x i8> @tgt_new_poison_lane(<2 x i8> %v) {
  %r = shufflevector <2 x i8> %v, <2 x i8> poison, <2 x i32> <i32 0, i32 poison>
  ret <2 x i8> %r
}

; expect: valid
define <2 x i8> @src_undef_divisor(<2 x i8> %v) {
  %r = udiv <2 x i8> %v, <i8 1, i8 undef>
  ret <2 x i8> %r
}
define <2 x i8> @tgt_undef_divisor(<2 x i8> %v) {
  unreachable
}

; expect: valid
define <8 x i16> @src_undef_lanes(<8 x i16> %v) {
  %r = xor <8 x i16> %v, undef
  ret <8 x i16> %r
}
define <8 x i16> @tgt_undef_lanes(<8 x i16> %v) {
  %r = mul <8 x i16> %v, %v
  ret <8 x i16> %r
}

; expect: valid
define i8 @src_first_lane(<2 x i8> %v) {
  %w = bitcast <2 x i8> %v to i16
  %s = lshr i16 %w, 8
  %r = trunc i16 %s to i8
  ret i8 %r
}
define i8 @tgt_first_lane(<2 x i8> %v) {
  %r = extractelement <2 x i8> %v, i32 0
  ret i8 %r
}

; expect: invalid poison
define i8 @src_cast_spreads_poison(<2 x i8> %v) {
  %r = extractelement <2 x i8> %v, i32 0
  ret i8 %r
}
define i8 @tgt_cast_spreads_poison(<2 x i8> %v) {
  %w = bitcast <2 x i8> %v to i16
  %s = lshr i16 %w, 8
  %r = trunc i16 %s to i8
  ret i8 %r
}

; expect: invalid value
define i8 @src_last_lane(<2 x i8> %v) {
  %w = bitcast <2 x i8> %v to i16
  %s = lshr i16 %w, 8
  %r = trunc i16 %s to i8
  ret i8 %r
}
define i8 @tgt_last_lane(<2 x i8> %v) {
  %r = extractelement <2 x i8> %v, i32 1
  ret i8 %r
}

; expect: valid
define <32 x i32> @src_long_cast(<32 x i32> %v) {
  %w = bitcast <32 x i32> %v to <8 x i128>
  %r = bitcast <8 x i128> %w to <32 x i32>
  ret <32 x i32> %r
}
define <32 x i32> @tgt_long_cast(<32 x i32> %v) {
  ret <32 x i32> %v
}

; expect: valid
define i8 @src_index(<2 x i8> %v, i8 %x, i64 %i) {
  %w = insertelement <2 x i8> %v, i8 %x, i64 %i
  %r = extractelement <2 x i8> %w, i64 %i
  ret i8 %r
}
define i8 @tgt_index(<2 x i8> %v, i8 %x, i64 %i) {
  ret i8 %x
}

; expect: valid
define <2 x i8> @src_splat(i8 %x) {
  %a = insertelement <2 x i8> poison, i8 %x, i8 1
  %r = shufflevector <2 x i8> %a, <2 x i8> poison, <2 x i32> <i32 1, i32 1>
  ret <2 x i8> %r
}
define <2 x i8> @tgt_splat(i8 %x) {
  %a = insertelement <2 x i8> poison, i8 %x, i8 1
  %r = insertelement <2 x i8> %a, i8 %x, i8 0
  ret <2 x i8> %r
}

; expect: valid
define i1 @src_all_true(<8 x i1> %v) {
  %r = call i1 @llvm.vector.reduce.and.v8i1(<8 x i1> %v)
  ret i1 %r
}
define i1 @tgt_all_true(<8 x i1> %v) {
  %w = bitcast <8 x i1> %v to i8
  %r = icmp eq i8 %w, -1
  ret i1 %r
}

; expect: valid
define half @src_ordered_sum(half noundef %s, <2 x half> noundef %v) {
  %r = call nnan half @llvm.vector.reduce.fadd.v2f16(half %s, <2 x half> %v)
  ret half %r
}
define half @tgt_ordered_sum(half noundef %s, <2 x half> noundef %v) {
  %a = extractelement <2 x half> %v, i8 0
  %b = extractelement <2 x half> %v, i8 1
  %t = fadd half %s, %a
  %r = fadd half %t, %b
  ret half %r
}

; expect: unknown vscale
define <vscale x 2 x i8> @src_scalable(<vscale x 2 x i8> %v) {
  ret <vscale x 2 x i8> %v
}
define <vscale x 2 x i8> @tgt_scalable(<vscale x 2 x i8> %v) {
  ret <vscale x 2 x i8> %v
}
