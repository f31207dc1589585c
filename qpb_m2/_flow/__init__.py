"""Tries each form in which a program may be a network, and has the answer checked."""

from qpb_m2._flow.answer import CUT_SHORT, Form, answer, checked_at
from qpb_m2._flow.bits import merge_bits
from qpb_m2._flow.forms import prove, prove_as_typed
from qpb_m2._flow.locality import coupled_part, is_mostly_uncoupled

__all__ = [
    "CUT_SHORT",
    "Form",
    "answer",
    "checked_at",
    "coupled_part",
    "is_mostly_uncoupled",
    "merge_bits",
    "prove",
    "prove_as_typed",
]
