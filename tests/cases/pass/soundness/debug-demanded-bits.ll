; Once undemanded bits change, a debugger must not show them, in the root or in what follows from it.

; CHECK-LABEL: @low_bits(
; CHECK: #dbg_value(i32 poison, [[FIRST:![0-9]+]],
; CHECK: add i32 %x, %y
; CHECK: #dbg_value(i32 poison,
; CHECK: #dbg_value(i32 %low,
define i32 @low_bits(i32 noundef %x, i32 noundef %y) !dbg !3 {
  %tagged = or i32 %x, 256
    #dbg_value(i32 %tagged, !5, !DIExpression(), !7)
  %sum = add i32 %tagged, %y
    #dbg_value(i32 %sum, !8, !DIExpression(), !7)
  %low = and i32 %sum, 15
    #dbg_value(i32 %low, !9, !DIExpression(), !7)
  ret i32 %low
}

!llvm.dbg.cu = !{!0}
!llvm.module.flags = !{!2}
!0 = distinct !DICompileUnit(language: DW_LANG_C11, file: !1, emissionKind: FullDebug)
!1 = !DIFile(filename: "low.c", directory: "/project")
!2 = !{i32 2, !"Debug Info Version", i32 3}
!3 = distinct !DISubprogram(name: "low_bits", file: !1, line: 1, type: !4, spFlags: DISPFlagDefinition, unit: !0)
!4 = !DISubroutineType(types: !{})
!5 = !DILocalVariable(name: "tagged", scope: !3, file: !1, line: 2, type: !6)
!6 = !DIBasicType(name: "int", size: 32, encoding: DW_ATE_signed)
!7 = !DILocation(line: 2, column: 5, scope: !3)
!8 = !DILocalVariable(name: "sum", scope: !3, file: !1, line: 3, type: !6)
!9 = !DILocalVariable(name: "low", scope: !3, file: !1, line: 4, type: !6)
