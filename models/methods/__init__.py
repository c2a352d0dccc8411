"""The methods. Each is one module and an entry in ``METHODS``."""

from models.errors import ModelError
from models.methods import bands, fft_cnn, lstm, mlp_lm, shallow, som, stats_cnn
from models.methods.base import Method

METHODS = {
    method.name: method
    for method in (
        bands.METHOD,
        lstm.METHOD,
        som.METHOD,
        mlp_lm.METHOD,
        fft_cnn.METHOD,
        stats_cnn.METHOD,
        *shallow.METHODS,
    )
}


def find_method(name: str) -> Method:
    """Return the method of this name."""
    if name not in METHODS:
        raise ModelError(f"There is no method '{name}'. Use one of {', '.join(METHODS)}.")
    return METHODS[name]
