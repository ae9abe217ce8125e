"""Naive Bayes whose probabilities are kept by estimators (the paper's section 6)."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nextbeat_host.analysis.drift.estimators import Estimator
from nextbeat_host.errors import InputError

_LEAST_PROBABILITY = 1e-6  # so that one value never seen does not rule a class out


class NaiveBayes:
    """A classifier of discrete attributes that forgets as its estimators do.

    Attribute i takes the values 0 to `values_per_attribute[i] - 1`, and labels run from 0 to
    `classes - 1`. Each estimator from `make_estimator` is fed zeros and ones.

    >>> from nextbeat_host.analysis.drift import KAdwin
    >>> model = NaiveBayes(lambda: KAdwin(0, 1), values_per_attribute=[2], classes=2)
    >>> for x in [0, 1] * 50:
    ...     model.update([x], label=1 - x)
    >>> model.predict([[0], [1]]).tolist()
    [1, 0]
    """

    def __init__(
        self,
        make_estimator: Callable[[], Estimator],
        values_per_attribute: Sequence[int],
        classes: int = 2,
    ) -> None:
        if classes < 2 or min(values_per_attribute, default=0) < 1:
            raise InputError("Naive Bayes needs two classes or more, and an attribute with values")
        self._sizes = list(values_per_attribute)
        self._offsets = np.cumsum([0, *self._sizes[:-1]])
        # Pr[C = c], and Pr[x_i = v and C = c] for every value of every attribute in turn.
        self._priors = [make_estimator() for _ in range(classes)]
        self._joints = [[make_estimator() for _ in range(sum(self._sizes))] for _ in range(classes)]

    def update(self, attributes: Sequence[int], label: int) -> None:
        """Learn from one example."""
        if label not in range(len(self._priors)):
            raise InputError(f"a label must be from 0 to {len(self._priors) - 1}, not {label}")
        present = set(self._columns(attributes).tolist())
        for c, (prior, joints) in enumerate(zip(self._priors, self._joints, strict=True)):
            prior.update(float(c == label))
            for column, joint in enumerate(joints):
                joint.update(float(c == label and column in present))

    def probabilities(self, attributes: ArrayLike) -> NDArray[np.float64]:
        """The probability of each class, for one example or for a row of them each."""
        priors = _logarithm([prior.estimate for prior in self._priors])
        joints = _logarithm([[joint.estimate for joint in row] for row in self._joints])
        scores = priors + (joints.T - priors)[self._columns(attributes)].sum(axis=-2)
        odds = np.exp(scores - scores.max(axis=-1, keepdims=True))
        return odds / odds.sum(axis=-1, keepdims=True)

    def predict(self, attributes: ArrayLike) -> NDArray[np.intp]:
        """The likeliest class, for one example or for a row of them each."""
        return self.probabilities(attributes).argmax(axis=-1)

    def _columns(self, attributes: ArrayLike) -> NDArray[np.intp]:
        values = np.asarray(attributes)
        if (
            values.dtype.kind not in "biu"
            or values.shape[-1:] != (len(self._sizes),)
            or ((values < 0) | (values >= self._sizes)).any()
        ):
            raise InputError(f"an example must be whole numbers from 0 and below {self._sizes}")
        return values.astype(np.intp) + self._offsets


def _logarithm(probabilities: ArrayLike) -> NDArray[np.float64]:
    return np.log(np.maximum(probabilities, _LEAST_PROBABILITY))
