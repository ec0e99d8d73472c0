"""The parts of AUTO: its evidence, trends, members, their judging, and its paths."""
