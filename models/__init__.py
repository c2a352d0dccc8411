"""Each method's features, ONNX inference, training, evaluation and the healthy reference.

Each line imports only those below it:

    starter/                        building the shipped models and the healthy reference
    training/                       cohorts, evaluation, selection
    classifier, intent/, runtime    what runs at the bedside
    methods/                        each method's features, and which learner it uses
    learners/                       arrays in, ONNX out
    card, reference, errors

Only ``starter`` and ``training`` need the ``train`` extra in order to be imported.
"""

import os

# As soon as it is imported, ONNX Runtime queues reports on this computer for its makers.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
