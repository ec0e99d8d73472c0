"""Workbooks: the template, reading one that was filled in, and laying out a Report."""
