"""Loading a model at the bedside."""

import sys

import onnx
import pytest

from models.errors import ModelError
from models.runtime import STARTER_PATH, Model
from models.training.fitting import fit
from protocol.builtin import FREE
from tests.models.support import dataset, saved
from tests.support.signals import ROOT

pytestmark = [pytest.mark.xdist_group("cohort"), pytest.mark.slow]


def test_unsuitable_models_are_refused(cohort, tmp_path):
    data = dataset(cohort, "som")
    with pytest.raises(ModelError, match="standard protocol"):
        saved(data, fit(data, data.options, 0), tmp_path / "som.onnx").check_protocol(FREE)
    (tmp_path / "cut.onnx").write_bytes(STARTER_PATH.read_bytes()[:900])
    newer = onnx.load(STARTER_PATH)
    onnx.helper.set_model_props(newer, {"format_version": "2"})
    onnx.save(newer, tmp_path / "newer.onnx")
    for name, cause in (("cut", "damaged"), ("newer", "newer monitor"), ("absent", "no model")):
        with pytest.raises(ModelError, match=cause):
            Model(str(tmp_path / f"{name}.onnx"))


def test_only_training_and_the_build_need_the_train_extra(monitor):
    for name in ("torch", "sklearn", "onnx", "skl2onnx", "joblib", "scipy"):
        (monitor.folder / f"{name}.py").write_text(f"raise ModuleNotFoundError(name='{name}')")
    modules = ["models.training.manifest"]  # `monitor history` writes manifests
    for path in (ROOT / "models").rglob("*.py"):
        parts = path.relative_to(ROOT).with_suffix("").parts
        if parts[1] not in ("training", "starter"):
            modules.append(".".join(parts).removesuffix(".__init__"))
    assert "models.learners.networks" in modules
    monitor.program(sys.executable, "-c", f"import {', '.join(modules)}").finish()
