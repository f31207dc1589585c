"""The penalties in a model, in the user's labels."""

from qpb_m2._api.recover.as_rows import as_rows
from qpb_m2._api.recover.penalty import Penalty
from qpb_m2._api.recover.recovered import Recovered, recover
