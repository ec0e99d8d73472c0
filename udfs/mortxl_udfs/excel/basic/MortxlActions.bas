Option Explicit
Option Private Module

' What the buttons do on Excel's side.

' Python restores what it changes. This also covers a Python that was stopped half way.
Public Sub MortxlRun(ByVal statement As String)
    Dim calculationMode As Long
    Dim eventsOn As Boolean
    Dim reason As String

    If ActiveWorkbook Is Nothing Then Workbooks.Add
    calculationMode = Application.Calculation
    eventsOn = Application.EnableEvents
    On Error GoTo failed
    RefuseForeignSettings
    Application.StatusBar = "mortxl: starting"
    RunPython statement
#If Mac Then
    ' There Python is still running, in the background.
    Exit Sub
#End If
restore:
    On Error Resume Next
    If Application.Calculation <> calculationMode Then Application.Calculation = calculationMode
    Application.EnableEvents = eventsOn
    Application.ScreenUpdating = True
    Application.StatusBar = False
    If reason <> "" Then MsgBox reason, vbExclamation, "mortxl"
    Exit Sub
failed:
    reason = Err.Description
    Resume restore
End Sub

Public Sub MortxlSelfTest()
    If ThisWorkbook.IsAddin Then
        MortxlRun "from mortxl_udfs.excel.actions import self_test; self_test(embedded=False)"
        If InStr(1, ActiveWorkbook.Name, "$self_test", vbTextCompare) = 1 Then MortxlReconnect
    Else
        MortxlRun "from mortxl_udfs.excel.actions import self_test; self_test(embedded=True)"
    End If
End Sub

' Binds formulas that were saved on another computer, or written without Excel, to this add-in.
Public Sub MortxlReconnect()
    Dim page As Worksheet

    If ActiveWorkbook Is Nothing Then Exit Sub
    On Error GoTo failed
    MoveLinks ActiveWorkbook
    For Each page In ActiveWorkbook.Worksheets
        EnterFormulasAgain page
    Next page
    Exit Sub
failed:
    MsgBox "Not every formula was reconnected. " & Err.Description, vbExclamation, "mortxl"
End Sub

Private Sub MoveLinks(ByVal book As Workbook)
    Dim links As Variant
    Dim link As Variant

    links = book.LinkSources(xlExcelLinks)
    If Not IsArray(links) Then Exit Sub
    For Each link In links
        If LCase$$(Right$$(link, Len(ThisWorkbook.Name))) = LCase$$(ThisWorkbook.Name) Then
            If link <> ThisWorkbook.FullName Then book.ChangeLink link, ThisWorkbook.FullName, xlLinkTypeExcelLinks
        End If
    Next link
End Sub

Private Sub EnterFormulasAgain(ByVal page As Worksheet)
    Dim found As Range
    Dim place As Object

    On Error Resume Next
    Set found = page.UsedRange.SpecialCells(xlCellTypeFormulas)
    On Error GoTo 0
    If found Is Nothing Then Exit Sub
    For Each place In found.Cells
        If CallsMortxl(place.Formula) Then EnterAgain place
    Next place
End Sub

' Late bound, so that the module compiles in an Excel that has no Formula2.
Private Sub EnterAgain(ByVal place As Object)
    Dim entered As String
    Dim spills As Boolean

    On Error Resume Next
    entered = place.Formula2
    spills = place.HasSpill
    On Error GoTo 0
    If place.HasArray And Not spills Then
        If place.Address = place.CurrentArray.Cells(1, 1).Address Then
            place.CurrentArray.FormulaArray = Replace(place.FormulaArray, "_xludf.", "")
        End If
    ElseIf entered = "" Then
        place.Formula = Replace(place.Formula, "_xludf.", "")
    Else
        place.Formula2 = Replace(entered, "_xludf.", "")
    End If
End Sub
