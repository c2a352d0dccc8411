"""Small recordings in other programs' formats."""

import struct

import edfio
import numpy as np

from acquisition.formats import ReadOptions, open_recording

SITES = ("F3", "F4", "C3", "C4")


def noise(n_channels, n_samples, seed=0):
    """Microvolts with the falling spectrum of EEG, and a part that all channels share."""
    white = np.fft.rfft(np.random.default_rng(seed).normal(size=(n_channels + 1, n_samples)))
    bins = np.arange(white.shape[1]) / n_samples
    pink = np.fft.irfft(white * (bins > 0.002) / np.maximum(bins, 0.004) ** 0.75, n_samples)
    pink /= pink.std(axis=1, keepdims=True)
    return 10 * pink[1:] + 8 * pink[0]


def write_edf(path, labels=SITES, annotations=(), eeg=None, sfreq=128, unit="uV", extra=()):
    eeg = noise(len(labels), 10 * sfreq) if eeg is None else eeg
    signals = [
        edfio.EdfSignal(row, sfreq, label=label, physical_dimension=unit)
        for label, row in zip(labels, eeg, strict=True)
    ]
    notes = [edfio.EdfAnnotation(*each) for each in annotations]
    edfio.Edf([*signals, *extra], annotations=notes).write(path)
    return path


def write_rows(path, header, *columns, title=""):
    """Each column is a sequence of cells, or an array of several columns."""
    flat = [part for each in columns for part in (each if np.ndim(each) == 2 else [each])]
    rows = (",".join(map(str, row)) for row in zip(*flat, strict=True))
    path.write_text(title + "\n".join([*([header] if header else []), *rows, ""]))
    return path


def opened(path, rate=None, channels=None, cues=None, stream=None):
    """The recording after it was read once, and its samples."""
    recording = open_recording(path, ReadOptions.parse(rate, channels, cues, stream))
    blocks = list(recording.blocks())
    return recording, type(blocks[0])(np.hstack([block.table for block in blocks]))


def cues_in(recording):
    """As (name, onset, duration); None is the duration of one that never ends."""
    return [
        (
            cue.name,
            round(cue.onset_s, 3),
            round(cue.duration_s, 3) if cue.duration_s < 1e8 else None,
        )
        for cue in recording.protocol.cues
    ]


def warned(recording, *words):
    return any(all(word in text for word in words) for text in recording.warnings)


def _xdf_chunk(tag, content):
    return b"\x04" + struct.pack("<IH", len(content) + 2, tag) + content


def xdf_stream(
    number, rows, stamps, name="amp", kind="EEG", rate=128, labels=(), unit="", offset=0
):
    """The chunks of one stream, after the XDF 1.0 specification."""
    is_text, key = isinstance(rows[0][0], str), struct.pack("<I", number)
    channels = "".join(
        f"<channel><label>{label}</label><unit>{unit}</unit></channel>" for label in labels
    )
    header = (
        f"<info><name>{name}</name><type>{kind}</type><source_id>id{number}</source_id>"
        f"<channel_count>{len(rows[0])}</channel_count><nominal_srate>{rate}</nominal_srate>"
        f"<channel_format>{'string' if is_text else 'float32'}</channel_format>"
        f"<desc><channels>{channels}</channels></desc></info>"
    )
    chunks = _xdf_chunk(2, key + header.encode())
    chunks += _xdf_chunk(4, key + struct.pack("<dd", stamps[0], offset))
    for start in range(0, len(rows), 64):
        part = list(zip(stamps[start : start + 64], rows[start : start + 64], strict=True))
        body = b"".join(
            struct.pack("<Bd", 8, stamp)
            + (
                b"".join(bytes([1, len(text)]) + text.encode() for text in row)
                if is_text
                else np.asarray(row, "<f4").tobytes()
            )
            for stamp, row in part
        )
        chunks += _xdf_chunk(3, key + bytes([1, len(part)]) + body)
    return chunks


def write_xdf(path, *streams):
    path.write_bytes(
        b"XDF:" + _xdf_chunk(1, b"<info><version>1.0</version></info>") + b"".join(streams)
    )
    return path
