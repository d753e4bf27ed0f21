"""Arrays such as `air.sigma` on hybrid levels, for programs that expect one number for each level."""

import warnings
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from slsi.support.errors import InputWarning

CURE = 'For one number a level, use air.lev, or give the model vertical_coordinate="sigma".'


def _of_nominal_values(name: str) -> Callable[..., Any]:
    """A method that flattens the array unless it is given an axis, and then works on the nominal values."""

    def method(self: "VaryingLevels", *arguments: Any, **keywords: Any) -> Any:
        values, given = np.asarray(self), keywords.get("axis", arguments[0] if arguments else None)
        flattens = given in (-1, (-1,), len(self)) if name == "reshape" else isinstance(given, str | None)
        if flattens and len(arguments) < 2 and self.nominal is not None:
            _warn(f"so {name}() of them takes their values where the surface pressure is 1000 hPa")
            values = self.nominal
        return getattr(values, name)(*arguments, **keywords)

    return method


class VaryingLevels(np.ndarray):
    """Values at (level, lat, lon), which on sigma levels would have the shape (level, 1, 1).

    Arithmetic uses the true values. But `air.sigma.ravel()[k]` or `(air.sigma < 0.5).sum()` would then mean
    something else than they do on sigma levels, so these give what they gave there, with a warning.
    """

    nominal: np.ndarray | None = None
    """The values on sigma levels. An array without them, such as a view or a copy, is an ordinary one."""

    @classmethod
    def of(cls, values: np.ndarray, nominal: np.ndarray) -> Self:
        array = values.view(cls)
        array.nominal = nominal
        return array

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        if "out" in keywords:
            keywords["out"] = tuple(map(_plain, keywords["out"]))
        if "where" in keywords:
            keywords["where"] = _plain(keywords["where"])
        result = getattr(ufunc, method)(*map(_plain, inputs), **keywords)
        nominal = [x.nominal if isinstance(x, VaryingLevels) else x for x in inputs]
        is_by_levels = all(x is not None and np.shape(x)[-2:] in ((), (1, 1)) for x in nominal)
        if is_by_levels and method == "__call__" and ufunc.nout == 1 and not keywords:
            return self.of(result, ufunc(*nominal))
        return result

    def __getitem__(self, key: Any) -> Any:
        is_corner = isinstance(key, tuple) and [type(x) is int and x == 0 for x in key[1:]] == [True, True]
        if is_corner and self.nominal is not None:
            _warn("so [..., 0, 0] of them holds for the first column alone")
        return np.asarray(self)[key]

    def __setitem__(self, key: Any, values: Any) -> None:
        super().__setitem__(key, values)
        self.nominal = None

    ravel, flatten, squeeze, reshape = map(_of_nominal_values, ("ravel", "flatten", "squeeze", "reshape"))
    sum, cumsum, argmin, argmax = map(_of_nominal_values, ("sum", "cumsum", "argmin", "argmax"))


def _plain(values: Any) -> Any:
    return np.asarray(values) if isinstance(values, VaryingLevels) else values


def _warn(consequence: str) -> None:
    message = f"On hybrid levels air.sigma and air.thickness vary with place, {consequence}. {CURE}"
    warnings.warn(message, InputWarning, stacklevel=3)
