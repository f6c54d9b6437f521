"""The operators of an equation, written out for people to read: as C, and as mathematics."""
