import numba


@numba.njit
def call_helper(helper, *arguments):
    """Python cannot call a kernel's helper itself."""
    return helper(*arguments)
