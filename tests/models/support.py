"""Loading cohorts and saving models, for the tests of several folders."""

from functools import cache

from acquisition.formats import ReadOptions
from models.methods import find_method, shallow
from models.runtime import Model
from models.training.loading import load_dataset
from models.training.manifest import read_manifest
from models.training.parallel import Workers
from models.training.validation import model_file

SHALLOW = [method.name for method in shallow.METHODS]


def load(manifest, name, *options):
    method = find_method(name)
    return load_dataset(
        read_manifest(manifest), method, method.settings(options), ReadOptions(), Workers()
    )


@cache
def dataset(cohort, name, *options):
    return load(cohort, name, *options)[0]


def saved(data, trained, path):
    path.write_bytes(model_file(data, trained, {}))
    return Model(str(path))
