"""Ctrl-C loses nothing: the exception carries what the solve had found."""

from qpb_m2._api.outcome import Outcome

NOTE = "The best answer so far is this exception's `result`. In a notebook that is sys.last_value.result."


def attach(interrupt: KeyboardInterrupt, outcomes: list[Outcome]) -> None:
    """It stays a plain KeyboardInterrupt, which alone gives a script the usual exit status."""
    vars(interrupt).update(result=outcomes[0].result(), _outcomes=outcomes)
    interrupt.add_note(NOTE)


def outcomes_in(interrupt: KeyboardInterrupt) -> list[Outcome]:
    """For an adapter to translate. There are none if it came before the solve began."""
    return list(vars(interrupt).pop("_outcomes", ()))
