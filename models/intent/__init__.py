"""Telling whether a patient is trying to move a hand. It needs only numpy.

``epochs`` turns hops into band covariances beside a baseline. ``estimator`` fits and scores them,
with ``erd`` as its guard. ``admission`` says whether a fit may serve, and ``store`` keeps its
trials. Every tuned number is in ``params``. ``first`` runs decoders of formats 1 and 2.
"""
