"""Shares a thread among ways of searching, by how well each has paid so far."""

from collections.abc import Mapping

FIRST_REWARD, REWARD = 0.5, 3.0
"""The weight that a way has on trust, and after a better point. Beside one of 1 it then gets most turns."""

HALF_LIFE, HALF_LIFE_SHARE = 0.1, 0.02
"""A reward halves in so many seconds of its own turns, plus this share of all so far, as gains thin out."""


class Turns:
    def __init__(self, weights: Mapping[str, float]) -> None:
        """A way never has less than its weight."""
        self._least = dict(weights)
        self._reward = dict.fromkeys(weights, FIRST_REWARD)
        self._used = dict.fromkeys(weights, 0.0)
        self._seconds = 0.0

    def next(self) -> str:
        """The way that has had the least time for its weight."""
        return min(self._used, key=self._used.__getitem__)

    def record(self, way: str, seconds: float, has_gained: bool) -> None:
        self._seconds += seconds
        halvings = seconds / (HALF_LIFE + HALF_LIFE_SHARE * self._seconds)
        self._reward[way] = REWARD if has_gained else self._reward[way] * 0.5**halvings
        self._used[way] += seconds / (self._least[way] + self._reward[way])
