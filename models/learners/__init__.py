"""Arrays in, ONNX out. A learner knows no method, and takes its settings as arguments.

The bedside loads these modules with the methods, and lacks the ``train`` extra. So PyTorch,
scikit-learn, SciPy and onnx are imported inside the functions that use them.
"""
