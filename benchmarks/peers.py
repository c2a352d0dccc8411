"""The features of one hop, recomputed with other libraries as their users would."""

from collections.abc import Callable

import numpy as np
import pywt
from scipy import fft, signal

from dsp.units import Array

_SOS = np.vstack(
    [signal.butter(4, 1, "high", fs=128, output="sos"), signal.butter(8, 40, fs=128, output="sos")]
)
_TAPER = signal.get_window("hann", 64)
_WINDOW_TAPER = signal.get_window("hann", 256)
_WAVELET = pywt.Wavelet("sym2")
# A leaf's path through the tree is the Gray code of its place, and the last level is the top bit.
_BY_FREQUENCY = [int(f"{leaf ^ leaf >> 1:06b}"[::-1], 2) for leaf in range(64)]
Step = Callable[[Array], object]


def _packet(second: Array) -> Array:
    """One batched call for each level, five times faster than PyWavelets' own tree."""
    nodes = second[None]
    for _ in range(6):
        nodes = np.concatenate(pywt.dwt(nodes, _WAVELET, "periodization"))
    return nodes[_BY_FREQUENCY]


def _spectrum(window: Array) -> Array:
    """One segment needs no ``scipy.signal.welch``, whose checks cost more than its work."""
    return np.abs(fft.rfft(window * _WINDOW_TAPER)) ** 2


def _frame(window: Array) -> Array:
    return np.abs(np.fft.rfft(window[:, -64:] * _TAPER, 128))


def with_scipy() -> Step:
    """Filter each hop with kept state, then transform the window; all channels at once."""
    state, window = np.zeros((len(_SOS), 14, 2)), np.zeros((14, 256))

    def step(hop: Array) -> object:
        nonlocal state, window
        filtered, state = signal.sosfilt(_SOS, hop, zi=state)
        window = np.hstack([window[:, 32:], filtered])
        return _spectrum(window), _frame(window), _packet(window[:, -128:])

    return step


def mne_transforms(window: Array) -> object:
    """Transform a filtered window. MNE has no wavelet packet, so that comes from PyWavelets."""
    from mne.time_frequency import psd_array_welch

    spectrum = psd_array_welch(window, 128, fmax=40, window="hann", verbose="error")
    return spectrum, _frame(window), _packet(window[:, -128:])


def with_mne() -> Step:
    """Filter the window causally with a filter that was designed once."""
    from mne.filter import construct_iir_filter, filter_data

    design = construct_iir_filter({"sos": _SOS}, verbose="error")
    raw = np.zeros((14, 256))

    def step(hop: Array) -> object:
        nonlocal raw
        raw = np.hstack([raw[:, 32:], hop])
        return mne_transforms(
            filter_data(
                raw, 128, 1, 40, method="iir", iir_params=design, phase="forward", verbose="error"
            )
        )

    return step


def with_brainflow() -> Step:
    """DataFilter takes one channel at a time, and has no packet: its wavelets are less work."""
    from acquisition.boards.brainflow import load_brainflow

    flow, raw = load_brainflow(), np.zeros((14, 256))
    tools, hann = flow.DataFilter, flow.WindowOperations.HANNING

    def channel(row: Array) -> object:
        tools.perform_bandpass(row, 128, 1, 40, 4, flow.FilterTypes.BUTTERWORTH, 0)
        wavelets = tools.perform_wavelet_transform(row[-128:], flow.WaveletTypes.SYM2, 5)
        return tools.get_psd(row, 128, hann), tools.perform_fft(row[-64:], hann), wavelets

    def step(hop: Array) -> object:
        nonlocal raw
        raw = np.hstack([raw[:, 32:], hop])
        return [channel(row) for row in raw.copy()]

    return step
