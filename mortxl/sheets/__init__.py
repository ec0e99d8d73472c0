"""Templates, and reports written as workbooks."""
