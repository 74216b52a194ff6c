"""Getting the solvers ready while the window is already in use.

On the first run other processes compile the kernels. Until the default method's are done, NumPy
stands in for them, so that a first estimate of the maps need not wait. Nothing else may use the
solvers meanwhile, since the stand-ins would give a result that is not that of `--headless`.
"""

import time
from dataclasses import replace

from hsu_app.core.progress import Progress, Steps
from hsu_app.pipeline.compiling import (
    COMPILING,
    POLL_SECONDS,
    Compilers,
    announcing_compilation,
    compile_kernels,
    missing_from_the_cache,
)
from solvers.kernels.stand_ins import is_standing_in, standing_in
from solvers.warm_ups import FOR_EVERYTHING, FOR_THE_WINDOW


def warm_up_kernels() -> Steps[None]:
    """Compiles or loads the kernels. The progress speaks of compiling only if that happens."""
    if missing := missing_from_the_cache(FOR_EVERYTHING):
        with Compilers(missing) as compilers:
            with standing_in():
                yield from compilers.waiting_for(FOR_THE_WINDOW)
            yield from compilers.waiting_for(missing)

    # This only loads them, unless there is no cache or one of those processes failed.
    compilations: list[bool] = []
    with announcing_compilation(lambda: compilations.append(True)):
        for progress in compile_kernels():
            yield replace(progress, stage=COMPILING) if compilations else progress


def wait_for_kernels() -> Steps[None]:
    """Ends as soon as nothing stands in for the kernels."""
    while is_standing_in():
        yield Progress(COMPILING, 0.0)
        time.sleep(POLL_SECONDS)
