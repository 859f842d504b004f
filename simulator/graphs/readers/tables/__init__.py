"""Tables: telling an edge list from a matrix, a table of nodes or of degrees, and reading it."""
