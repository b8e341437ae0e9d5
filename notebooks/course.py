"""What the notebooks share: small figures, and the check behind each exercise."""

import numpy as np
from matplotlib import pyplot as plt

plt.rcParams["figure.dpi"] = 72


def panels(count=1, width=4.2, height=3.3):
    """The axes of a new figure: one, or several side by side."""
    return plt.subplots(1, count, figsize=(width * count, height), layout="constrained")[1]


def check(answer, truth, tolerance=1e-3):
    """Say whether an answer is right, without giving the truth away."""
    if answer is None:
        print("Put your answer in place of None, and run the cell again.")
    elif isinstance(truth, float):
        print("Right." if np.isclose(float(answer), truth, rtol=tolerance) else "Not yet.")
    else:
        print("Right." if answer == truth else "Not yet.")
