"""The pipeline from a problem to its status."""

from qpb_m2._pipeline.log import Narrator
from qpb_m2._pipeline.plan import Plan, checked_seed
from qpb_m2._pipeline.scheduler import run_pipeline
from qpb_m2._pipeline.stages.flow import add_proof
from qpb_m2._pipeline.stages.host import add_host_point
from qpb_m2._pipeline.stages.near import presolved_as_near
from qpb_m2._pipeline.state import Method, State
from qpb_m2._pipeline.status import Status, conclusion, is_settled
