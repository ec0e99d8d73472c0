"""The spreadsheet hosts: Excel through xlwings, and LibreOffice."""
