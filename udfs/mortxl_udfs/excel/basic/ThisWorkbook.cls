Option Explicit

Private WithEvents host As Application

Private Sub Workbook_Open()
    Set host = Application
    OfferHelp
End Sub

Private Sub host_WorkbookActivate(ByVal Wb As Workbook)
    OfferHelp
End Sub

' Excel refuses MacroOptions while no workbook is visible, so try until it has succeeded once.
Private Sub OfferHelp()
    Dim wasSaved As Boolean

    wasSaved = ThisWorkbook.Saved
    On Error Resume Next
    MortxlDescribeAll
    If Err.Number = 0 Then Set host = Nothing
    ThisWorkbook.Saved = wasSaved
End Sub
