import numpy as np


def kernel(t):
    return np.exp(-(t**2))
