"""Several variants on the same folds: the grid, its tests of significance, tables and files."""
