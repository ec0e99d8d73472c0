Rem Written by mortxl addin install --libreoffice, which replaces any change made here.
Rem With VBA support a range arrives as an object, so that an error cell in it can be named.
Option VBASupport 1

Private Const BRIDGE = "vnd.sun.star.script:$script$$evaluate?language=Python&location=user"

Rem Kept between calls: each new provider would load the bridge again, and start a new worker.
Global mortxlProvider As Object

Private Function MortxlEvaluate(functionName, oneValue, required, given)
    Dim factory, bridgeScript, answer, oneRow, down As Long, across As Long
    On Error GoTo failed
    If IsNull(mortxlProvider) Then
        factory = CreateUnoService("com.sun.star.script.provider.MasterScriptProviderFactory")
        mortxlProvider = factory.createScriptProvider("")
    End If
    Rem Reading an argument may calculate another formula. Calc crashes if both use one script.
    bridgeScript = mortxlProvider.getScript(BRIDGE)
    answer = bridgeScript.invoke(Array(functionName, oneValue, required, given), Array(), Array())
    oneRow = answer(0)
    If UBound(answer) = 0 And UBound(oneRow) = 0 Then
        MortxlEvaluate = oneRow(0)
        Exit Function
    End If
    Dim block(1 To UBound(answer) + 1, 1 To UBound(oneRow) + 1)
    For down = 0 To UBound(answer)
        oneRow = answer(down)
        For across = 0 To UBound(oneRow)
            block(down + 1, across + 1) = oneRow(across)
        Next across
    Next down
    MortxlEvaluate = block
    Exit Function
failed:
    If oneValue Then
        MortxlEvaluate = MortxlError()
    Else
        MortxlEvaluate = Array(MortxlError(), "LibreOffice cannot run Python scripts. Run mortxl doctor in a terminal.")
    End If
End Function

Rem Calc shows CVErr as text, which IFERROR misses, and a NaN as a real error.
Private Function MortxlError()
    MortxlError = Val("1.#NAN")
End Function
