"""Each method's features, ONNX inference, training, evaluation and the healthy reference.

Nothing outside ``models.training`` imports PyTorch or scikit-learn when it is loaded.
"""
