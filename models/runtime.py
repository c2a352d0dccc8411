"""Loading a model file, and running it with ONNX Runtime."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import onnxruntime

from dsp.montage import Montage
from dsp.units import Array, Index
from models.card import INPUT, OUTPUT, Card
from models.errors import ModelError
from models.methods import find_method
from models.methods.base import Extractor
from models.methods.paper_features import follows_standard
from protocol.cues import Protocol

STARTER = "starter"
STARTER_PATH = Path(__file__).parent / "data" / "starter.onnx"
PUBLISHED = ("lstm", "som", "mlp-lm", "fft-cnn", "stats-cnn")
# A file's name cannot hold a colon on Windows.
BUILT_IN = {STARTER: STARTER_PATH} | {
    f"{STARTER}:{name}": STARTER_PATH.with_stem(f"{STARTER}-{name}") for name in PUBLISHED
}
_MAX_BYTES = 1 << 30


def open_session(content: bytes) -> onnxruntime.InferenceSession:
    """Load from bytes, so that a model cannot name other files; one thread, which never spins."""
    settings = onnxruntime.SessionOptions()
    settings.intra_op_num_threads = settings.inter_op_num_threads = 1
    settings.log_severity_level = 4  # each error is raised too, and would be told twice
    onnxruntime.disable_telemetry_events()
    return onnxruntime.InferenceSession(
        content, settings, providers=["CPUExecutionProvider"], enable_fallback=False
    )


class Model:
    """A model that has been loaded and has answered a trial input."""

    def __init__(self, name_or_path: str, name: str | None = None) -> None:
        path = BUILT_IN.get(name_or_path) or Path(name_or_path)
        self.name = name or (name_or_path if name_or_path in BUILT_IN else path.stem)
        if not path.is_file() or path.stat().st_size > _MAX_BYTES:
            raise ModelError(
                f"There is no model '{name_or_path}'. Use {', '.join(BUILT_IN)}, or the path of an "
                ".onnx file from `monitor train`."
            )
        try:
            self.content = path.read_bytes()
            self._session = open_session(self.content)
            self.card = Card.from_metadata(self._session.get_modelmeta().custom_metadata_map)
            self.method = find_method(self.card.method)
            self.montage = Montage(self.card.channels)
            self._columns = self._chosen_columns()
            trial = self.predict(np.zeros(self._columns.max() + 1))
        except Exception as error:  # ONNX Runtime's errors share no base class
            cause = (
                str(error).splitlines()[0][:160]
                if isinstance(error, ValueError | OSError)
                else "it is damaged, or no model of ours"
            )
            raise ModelError(
                f"{path} cannot be used: {cause}. Copy it again, or train it again."
            ) from error
        if trial.shape != (len(self.card.labels),) or not abs(trial.sum() - 1) < 1e-3:
            raise ModelError(f"{path} does not give one probability per label. Train it again.")

    def _chosen_columns(self) -> Index:
        try:
            return self.new_extractor().columns()
        except (KeyError, TypeError) as error:
            raise ModelError(
                f"in its metadata, options must be those of the method {self.method.name}"
            ) from error

    def new_extractor(self) -> Extractor:
        """Return a fresh extractor with the settings that the model was trained on."""
        return self.method.extractor(self.montage, self.card.options)

    def predict(self, example: Array) -> Array:
        """Return the probability of each label for one of the extractor's examples."""
        inputs = example[None, self._columns].astype(np.float32)
        return np.asarray(self._session.run([OUTPUT], {INPUT: inputs})[0][0], dtype=np.float64)

    def lacks(self, channels: Sequence[str]) -> str | None:
        """Say which of the model's channels are not among these, if any."""
        absent = [name for name in self.card.channels if name not in channels]
        return f"needs channels that are not there: {', '.join(absent)}" if absent else None

    def check_protocol(self, protocol: Protocol) -> None:
        """Refuse a protocol under which the model could never answer."""
        span_s = self.method.span_s
        if span_s is None:
            return
        too_short = protocol.duration_s is not None and protocol.duration_s < span_s
        if too_short or (
            self.card.options.get("timing") == "cues" and not follows_standard(protocol, span_s)
        ):
            raise ModelError(
                f"The model {self.name} needs the first {span_s} s of the standard protocol. Use "
                "--protocol standard, or another model."
            )
