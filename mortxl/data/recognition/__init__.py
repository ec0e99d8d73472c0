"""From cells to an Experience: the one path that ranges, files and data frames all take.

sheet (cells) -> layout (where the tables are) -> columns (what each column is) -> pieces (labelled
numbers) -> meaning (measure and scale) -> cubes (one array a measure) -> pairing (the Experience).
"""
