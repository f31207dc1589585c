"""The route from a problem to its status."""

from qpb_m2._pipeline.deferral import hear_point
from qpb_m2._pipeline.flow import hear_proof
from qpb_m2._pipeline.log import Narrator
from qpb_m2._pipeline.near import presolved_as_near
from qpb_m2._pipeline.plan import Plan, checked_seed
from qpb_m2._pipeline.stages import follow
from qpb_m2._pipeline.standing import Method, Standing
from qpb_m2._pipeline.verdict import Status, is_settled, verdict
