"""Telling whether a patient is trying to move a hand. It needs only numpy.

``scatter`` turns hops into covariances, ``observer`` sets those of a cue against a baseline, and a
``fit`` scores them. ``learner`` keeps the trials, and ``admission`` says whether a fit may serve.
"""
