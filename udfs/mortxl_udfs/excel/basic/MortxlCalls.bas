Option Explicit
Option Private Module

' Carries a formula's arguments to Python and its result back.

Private Const UDF_MODULE As String = "mortxl_udfs.excel.udfs"
Private Const FAILED_MARK As String = "$failed"

' Kept between calls: xlwings would read its settings again and start a server for each workbook.
Private server As Object
' A start that fails may take minutes, which each formula of a recalculation would wait again.
Private Const PAUSE_SECONDS As Long = 10
Private nextStart As Date
Private startFault As String

Public Function MortxlEvaluate(ByVal functionName As String, ByVal oneValue As Boolean, ByVal given As Variant) As Variant
    Dim passed As Variant
    Dim position As Long

    If InFunctionWizard() Then
        MortxlEvaluate = Failure(xlErrNA, oneValue, "Not calculated while a dialog is open. If it is closed, press Ctrl+Alt+F9.")
        Exit Function
    End If
    On Error GoTo failed
    passed = Array()
    If UBound(given) >= 0 Then ReDim passed(0 To UBound(given))
    For position = 0 To UBound(given)
        passed(position) = CellsOf(given(position))
    Next position
    MortxlEvaluate = WithRealError(FromPython(functionName, passed))
    Exit Function
failed:
    MortxlEvaluate = Failure(xlErrValue, oneValue, Err.Description)
End Function

Private Function Failure(ByVal errorNumber As Long, ByVal oneValue As Boolean, ByVal reason As String) As Variant
    If oneValue Then
        Failure = CVErr(errorNumber)
    Else
        Failure = Array(CVErr(errorNumber), Left$$(reason, 255))
    End If
End Function

' xlwings lets the active workbook name the program to start, which a file without macros must not do.
Public Sub RefuseForeignSettings()
    If ActiveWorkbook Is Nothing Then Exit Sub
    If ActiveWorkbook.Name = ThisWorkbook.Name Then Exit Sub
    If ThisWorkbook.IsAddin And SheetExists(ActiveWorkbook, PROJECT_NAME & ".conf") Then
        Err.Raise 5, "mortxl", "Delete the sheet " & PROJECT_NAME & ".conf: the add-in takes no settings from a workbook."
    End If
End Sub

' Excel disables this control while the wizard is open, and calls the function at each key stroke.
Private Function InFunctionWizard() As Boolean
    On Error Resume Next
    InFunctionWizard = Not Application.CommandBars("Standard").Controls(1).Enabled
End Function

Private Function FromPython(ByVal functionName As String, ByRef passed As Variant) As Variant
#If Mac Then
    Err.Raise 5, "mortxl", "mortxl formulas need Excel for Windows, or LibreOffice. The buttons work here."
#Else
    If Not server Is Nothing Then
        On Error Resume Next
        FromPython = server.CallUDF(UDF_MODULE, functionName, passed)
        If Err.Number = 0 Then Exit Function
        On Error GoTo 0
        Set server = Nothing
    End If
    RefuseForeignSettings
    If Now < nextStart Then Err.Raise 5, "mortxl", startFault
    On Error GoTo unreachable
    Set server = XLPy
    FromPython = server.CallUDF(UDF_MODULE, functionName, passed)
    Exit Function
unreachable:
    startFault = "Python did not answer. Run mortxl doctor in a terminal, then press Ctrl+Alt+F9. " & Err.Description
    If server Is Nothing Then nextStart = DateAdd("s", PAUSE_SECONDS, Now)
    Err.Raise 5, "mortxl", startFault
#End If
End Function

Private Function WithRealError(ByRef answer As Variant) As Variant
    Dim first As Variant

    If IsArray(answer) Then
        For Each first In answer
            Exit For
        Next first
    Else
        first = answer
    End If
    If Not IsFailure(first) Then
        WithRealError = answer
    ElseIf IsArray(answer) Then
        WithRealError = Failure(xlErrValue, False, answer(UBound(answer)))
    Else
        WithRealError = CVErr(xlErrValue)
    End If
End Function

Private Function IsFailure(ByRef content As Variant) As Boolean
    If VarType(content) = vbString Then IsFailure = (content = FAILED_MARK)
End Function

Private Function CellsOf(Optional ByRef argument As Variant) As Variant
    If IsObject(argument) Then
        CellsOf = ValuesOf(UsedPart(argument))
    ElseIf IsMissing(argument) Then
        CellsOf = Empty
    Else
        CellsOf = argument
    End If
End Function

' A:E means the rows in use, not a million of them.
Private Function UsedPart(ByVal area As Range) As Range
    Dim used As Range
    Dim rowCount As Long
    Dim columnCount As Long

    If area.Areas.Count > 1 Then Err.Raise 5, "mortxl", "An argument is several ranges. Give one block of cells."
    rowCount = area.Rows.Count
    columnCount = area.Columns.Count
    If rowCount = area.Worksheet.Rows.Count Or columnCount = area.Worksheet.Columns.Count Then
        Set used = area.Worksheet.UsedRange
        If rowCount = area.Worksheet.Rows.Count Then rowCount = used.Row + used.Rows.Count - 1
        If columnCount = area.Worksheet.Columns.Count Then columnCount = used.Column + used.Columns.Count - 1
    End If
    Set UsedPart = area.Resize(rowCount, columnCount)
End Function

' Value rounds currency cells to four places, and Value2 hides that a cell is a date.
Private Function ValuesOf(ByVal area As Range) As Variant
    Dim exact As Variant
    Dim typed As Variant
    Dim down As Long
    Dim across As Long

    exact = area.Value2
    ' Value overflows on a number too large for its date format.
    On Error Resume Next
    typed = area.Value
    On Error GoTo 0
    If IsArray(typed) Then
        For across = 1 To UBound(typed, 2)
            For down = 1 To UBound(typed, 1)
                If VarType(typed(down, across)) = vbDate Then exact(down, across) = typed(down, across)
            Next down
        Next across
    ElseIf VarType(typed) = vbDate Then
        exact = typed
    End If
    ValuesOf = exact
End Function
