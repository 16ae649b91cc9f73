; Each lane is clamped to a byte. The comparison and the select are a maximum.

define <4 x i32> @src(<4 x i32> %v) {
  %negative = icmp slt <4 x i32> %v, zeroinitializer
  %capped = call <4 x i32> @llvm.smin.v4i32(<4 x i32> %v, <4 x i32> splat (i32 255))
  %byte = select <4 x i1> %negative, <4 x i32> zeroinitializer, <4 x i32> %capped
  ret <4 x i32> %byte
}

define <4 x i32> @tgt(<4 x i32> %v) {
  %capped = call <4 x i32> @llvm.smin.v4i32(<4 x i32> %v, <4 x i32> splat (i32 255))
  %byte = call <4 x i32> @llvm.smax.v4i32(<4 x i32> %capped, <4 x i32> zeroinitializer)
  ret <4 x i32> %byte
}
