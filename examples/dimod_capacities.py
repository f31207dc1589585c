"""Jobs on machines with capacities. dimod codes them as slack bits, and the sampler sees through that."""

import dimod

from qpb_m2.integrations.dimod import M2Sampler

profit = {"lathe": [9, 7, 6, 3, 8, 2, 5], "mill": [4, 8, 7, 5, 1, 6, 9]}
capacity, jobs = {"lathe": 3, "mill": 3}, range(7)

bqm = dimod.BQM(
    {(machine, job): -profit[machine][job] for machine in profit for job in jobs}, {}, 0, "BINARY"
)
for machine, most in capacity.items():
    bqm.add_linear_inequality_constraint([((machine, job), 1) for job in jobs], 20, machine, ub=most)
for job in jobs:
    bqm.add_linear_inequality_constraint([((machine, job), 1) for machine in profit], 20, f"job {job}", ub=1)

sampleset = M2Sampler().sample(bqm)
print(sampleset.info["qpb_m2"])
print({machine: [job for job in jobs if sampleset.first.sample[machine, job]] for machine in profit})
