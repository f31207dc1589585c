"""From a problem to its status: one shared state, a table of stages, and the scheduler that runs them."""

from qpb_m2._pipeline import table
from qpb_m2._pipeline.plan import Plan
from qpb_m2._pipeline.progress import Progress, Status
from qpb_m2._pipeline.scheduler import Cancelled, new_state, run_pipeline, run_stages
from qpb_m2._pipeline.stages.flow import add_proof
from qpb_m2._pipeline.stages.near import presolved_as_near
from qpb_m2._pipeline.state import Method, State
