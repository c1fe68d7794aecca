"""The quick rules by which the lookahead plays rows out."""
