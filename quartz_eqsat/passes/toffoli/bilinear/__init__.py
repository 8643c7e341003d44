"""Blocks of ccz as bilinear maps, written with fewer products."""
