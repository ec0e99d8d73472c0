"""Life tables, closure, annuities and improvement scales."""
