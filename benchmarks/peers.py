"""The features of one hop, recomputed with other libraries as their users would."""

from collections.abc import Callable

import numpy as np
import pywt
from scipy import signal

from dsp.units import Array

_SOS = np.vstack(
    [signal.butter(4, 1, "high", fs=128, output="sos"), signal.butter(8, 40, fs=128, output="sos")]
)
_TAPER = signal.get_window("hann", 64)
Step = Callable[[Array], object]


def _packet(second: Array) -> list[Array]:
    tree = pywt.WaveletPacket(second, "sym2", "periodization", 6, axis=-1)
    return [leaf.data for leaf in tree.get_level(6, "freq")]


def _frame(window: Array) -> Array:
    return np.abs(np.fft.rfft(window[:, -64:] * _TAPER, 128))


def with_scipy() -> Step:
    """Filter each hop with kept state, then transform the window; all channels at once."""
    state, window = np.zeros((len(_SOS), 14, 2)), np.zeros((14, 256))

    def step(hop: Array) -> object:
        nonlocal state, window
        filtered, state = signal.sosfilt(_SOS, hop, zi=state)
        window = np.hstack([window[:, 32:], filtered])
        return signal.welch(window, 128, nperseg=256), _frame(window), _packet(window[:, -128:])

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
