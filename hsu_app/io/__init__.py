"""Reading and writing files, one module for each format. No Qt and no solvers."""
