"""A workbook calculated with no spreadsheet program, by the formualizer engine."""
