"""Stochastic mortality models inside the spreadsheet."""
