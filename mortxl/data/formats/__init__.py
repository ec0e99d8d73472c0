"""File formats: from bytes to rows of cells. Nothing here knows what the cells mean."""
