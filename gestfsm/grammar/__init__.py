"""A grammar's settings and its inventory of phones."""
