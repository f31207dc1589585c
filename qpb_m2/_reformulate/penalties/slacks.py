"""Slacks: columns that cost nothing and can add any multiple of a unit, within a range, to one row."""

from dataclasses import dataclass

import numpy as np

from qpb_m2._core import Floats, Indices, Mask
from qpb_m2._core.program import Program, digits, gapless
from qpb_m2._reformulate.penalties.codes import Codes, OneHotCode, OrderCode


@dataclass(frozen=True, eq=False)
class Slack:
    """It adds least + unit * k to its row, for any whole k from 0 to `steps`."""

    row: int
    columns: Indices  # in the order in which `fill` takes them
    least: float
    unit: float
    steps: float
    rest: Floats  # the columns' values where it adds the least, or, for a one-hot code, where none is taken
    moves: Floats  # how far each column can go from there, with its direction
    worth: Floats  # in units, of a move by 1; for a one-hot code, the k that the column stands for
    one_hot: int | None = None  # the square that a one-hot code has besides

    def fill(self, samples: Floats, wanted: Floats) -> None:
        """Sets the columns of each sample to add as nearly as they can what is wanted."""
        left = np.clip(np.rint((wanted - self.least) / self.unit), 0, self.steps)
        if self.one_hot is not None:
            taken = np.arange(len(self.worth)) == (self.worth == left[:, None]).argmax(axis=1)[:, None]
            samples[:, self.columns] = self.rest + self.moves * taken
            return
        counts = np.array(list(digits(left, self.worth, np.abs(self.moves))))
        samples[:, self.columns] = self.rest + np.sign(self.moves) * counts.T


def find_slacks(program: Program, noise: Floats, allowed: Mask | None = None) -> tuple[list[Slack], Floats]:
    """At most one for each square; and by column, the cost within `noise` that they are taken not to have.

    A row whose members are all free, as in number partitioning, has none. `allowed` limits them.
    """
    codes, lengths = Codes(program), program.squares.rows.lengths()
    is_free = np.abs(program.linear) <= noise
    is_allowed = np.ones(program.size, bool) if allowed is None else allowed
    slacks: dict[int, Slack] = {}
    lost = np.zeros(program.size)
    for choice in codes.choices():
        is_usable = (is_free & is_allowed)[choice.columns].all() and not slacks.keys() & {
            choice.row,
            choice.one_hot,
        }
        if is_usable and (slack := _one_hot(program, choice)):
            slacks[choice.row], lost[slack.columns] = slack, np.abs(program.linear[slack.columns])
    for chain in codes.chains():
        if (
            chain.row not in slacks
            and is_allowed[chain.columns].all()
            and (found := _ordered(program, chain, noise))
        ):
            slacks[chain.row], lost[found[0].columns] = found
    taken = {slack.one_hot for slack in slacks.values()} | slacks.keys()
    is_free &= is_allowed
    for row, columns, values in codes.private_members():
        free = is_free[columns]
        if row not in taken and 0 < free.sum() < lengths[row]:
            slacks[row] = slack = _summed(program, row, columns[free], values[free])
            lost[slack.columns] = np.abs(program.linear[slack.columns] * slack.moves)
            lost[slack.columns] += _off_its_worth(program, slack)
    return list(slacks.values()), lost


def _summed(program: Program, row: int, columns: Indices, values: Floats) -> Slack:
    """Binary and unary codes, and an integer column as it is."""
    order = np.argsort(np.abs(values), kind="stable")
    widths = program.upper[columns] - program.lower[columns]
    chosen = order[gapless(np.abs(values[order]).tolist(), widths[order].tolist())][::-1]
    return _in_this_order(program, row, columns[chosen], values[chosen])


def _off_its_worth(program: Program, slack: Slack) -> Floats:
    """By column: the most that its coefficient's distance from a whole multiple can change the square by."""
    squares = program.squares
    entries = slice(*squares.rows.starts[slack.row : slack.row + 2])
    columns, sizes = squares.rows.columns[entries], np.abs(squares.rows.values[entries])
    missed = np.abs(sizes[np.searchsorted(columns, slack.columns)] - slack.worth * slack.unit)
    if not missed.any():
        return missed
    farthest = sizes @ program.reach[columns] + abs(squares.shift[slack.row])
    return np.where(missed > 0, 2 * squares.weight[slack.row] * farthest, 0.0) * missed


def _in_this_order(program: Program, row: int, columns: Indices, values: Floats) -> Slack:
    lower, upper, unit = program.lower[columns], program.upper[columns], float(np.abs(values).min())
    rest, worth = np.where(values > 0, lower, upper), np.rint(np.abs(values) / unit)
    moves = np.sign(values) * (upper - lower)
    return Slack(row, columns, float(values @ rest), unit, float(worth @ (upper - lower)), rest, moves, worth)


def _ordered(program: Program, chain: OrderCode, noise: Floats) -> tuple[Slack, Floats] | None:
    """A chain is an order code if each link costs p * y[k + 1] * (1 - y[k]), from one of its two ends."""
    own, links = chain.costs(program.linear)
    for way, expected in ((1, np.r_[0, -links]), (-1, np.r_[-links, 0])):
        if (links < 0).all() and (np.abs(own - expected) <= noise[chain.columns]).all():
            slack = _in_this_order(program, chain.row, chain.columns[::way], chain.values[::way])
            return slack, np.abs(own - expected)[::way]
    return None


def _one_hot(program: Program, code: OneHotCode) -> Slack | None:
    level = -program.squares.shift[code.one_hot]
    if level == 1 - (code.signs < 0).sum():
        moves = code.signs
    elif level == (code.signs > 0).sum() - 1:
        moves = -code.signs
    else:
        return None
    rest = (moves < 0).astype(float)
    totals = code.values @ rest + code.values * moves
    gaps = np.diff(np.unique(totals))
    if not len(gaps) or (gaps != gaps[0]).any():
        return None
    least, unit = float(totals.min()), float(gaps[0])
    return Slack(
        code.row, code.columns, least, unit, len(gaps), rest, moves, (totals - least) / unit, code.one_hot
    )
