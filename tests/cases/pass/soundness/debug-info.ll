; New code has the root's location, variables follow the value, and the remark has the line.
; OPT: -passes=simmer -pass-remarks=simmer

; CHECK: remark: sum.c:4:12: i32 add(and(%x, %y), or(%x, %y)) => add(%{{[xy]}}, %{{[xy]}})
; CHECK-LABEL: @sum(
; CHECK-NEXT: [[NEW:%.*]] = add i32 {{.*}}, !dbg [[PLACE:![0-9]+]]
; CHECK-NEXT: #dbg_value(i32 [[NEW]],
; CHECK: [[PLACE]] = !DILocation(line: 4, column: 12,
define i32 @sum(i32 noundef %x, i32 noundef %y) !dbg !3 {
  %both = and i32 %x, %y, !dbg !7
  %either = or i32 %x, %y, !dbg !7
  %r = add i32 %both, %either, !dbg !8
    #dbg_value(i32 %r, !5, !DIExpression(), !8)
  ret i32 %r, !dbg !8
}

!llvm.dbg.cu = !{!0}
!llvm.module.flags = !{!2}
!0 = distinct !DICompileUnit(language: DW_LANG_C11, file: !1, emissionKind: FullDebug)
!1 = !DIFile(filename: "sum.c", directory: "/project")
!2 = !{i32 2, !"Debug Info Version", i32 3}
!3 = distinct !DISubprogram(name: "sum", file: !1, line: 1, type: !4, spFlags: DISPFlagDefinition, unit: !0)
!4 = !DISubroutineType(types: !{})
!5 = !DILocalVariable(name: "total", scope: !3, file: !1, line: 4, type: !6)
!6 = !DIBasicType(name: "int", size: 32, encoding: DW_ATE_signed)
!7 = !DILocation(line: 3, column: 5, scope: !3)
!8 = !DILocation(line: 4, column: 12, scope: !3)
