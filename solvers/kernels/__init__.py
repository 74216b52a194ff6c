"""The compiled loops. Private: the modules above wrap them and check their arguments.

To read or write a kernel, start with these:

    lanes     a value that holds one number for each of LANES pixels, with `load` and `store`
    panels    how a matrix with a column for each pixel is stored, and shared among threads
    jit       the decorators: `kernel`, `parallel_kernel`, `helper` and `inlined`

A matrix that is "in panels" is indexed [panel, row, lane], and `p` is the index of a panel. Shapes
are given as those of the matrix, such as r x n. Results are written into arrays that the caller
provides, and no index is checked.

Any change to the text of this package, even to a comment, has every kernel compiled anew.
"""
