from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass
class Options:
    power: float = 2


def mine(age, top, mode, spread):
    return top * np.exp(-(np.abs(np.log(age / mode) / spread) ** Options().power))
