import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st


@pytest.fixture(scope="module")
def backends(compiled, twin):
    return compiled, twin


@given(
    planes=st.integers(1, 3),
    unknowns=st.integers(1, 12),
    systems=st.integers(1, 150),
    shared=st.booleans(),
)
def test_solutions_satisfy_their_systems(planes, unknowns, systems, shared, backends):
    random = np.random.default_rng(systems)
    diagonals = random.uniform(-1, 1, (3, 1 if shared else planes, unknowns, systems))
    diagonals[1] += 3.5
    exact = random.uniform(-1, 1, (planes, unknowns, systems))
    values = diagonals[1] * exact
    values[:, 1:] += diagonals[0, :, 1:] * exact[:, :-1]
    values[:, :-1] += diagonals[2, :, :-1] * exact[:, 1:]

    for backend in backends:
        kernels = backend.tridiagonal
        factors = diagonals.astype(backend.dtype)
        kernels.factor(*factors, backend.threads)
        padded = np.pad(values, 2).astype(backend.dtype, order="C")
        kernels.solve(*factors, padded[2:-2, 2:-2, 2:-2], backend.threads)
        assert np.abs(padded - np.pad(exact, 2)).max() < 8 * np.finfo(backend.dtype).eps


@pytest.mark.parametrize("shape", [(3, 4, 5), (2, 5, 5), (2, 4, 6)])
def test_values_of_the_wrong_shape_are_refused(compiled, shape):
    factors = np.ones((3, 2, 4, 5), compiled.dtype)
    with pytest.raises(ValueError, match="do not fit"):
        compiled.tridiagonal.solve(*factors, np.ones(shape, compiled.dtype), 1)
