"""Tries each form in which a program may be a network, and has the answer checked."""

from qpb_m2._network.flow.answer import CUT_SHORT, Form, Solver, answer, checked_at
from qpb_m2._network.flow.bits import merge_bits
from qpb_m2._network.flow.conflicts import plain_conflict
from qpb_m2._network.flow.forms import CONTINUOUS, prove, prove_as_typed
from qpb_m2._network.flow.locality import coupled_part, is_mostly_uncoupled
from qpb_m2._network.flow.prepared import PreparedFlow, Repricer, form_on_columns
from qpb_m2._network.flow.proof import Proof
from qpb_m2._network.flow.second import SecondBest
