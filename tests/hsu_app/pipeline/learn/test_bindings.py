from hsu_app.core.methods import METHODS
from hsu_app.pipeline.learn.bindings import BINDINGS


def test_every_method_is_bound_to_a_solver_or_to_picking():
    assert list(BINDINGS) == list(METHODS)
