"""At least 99.999% of demand must be met from stock."""

import pyomo.environ as pyo

import lotproof

instance = lotproof.load("regina-cup-supplier")
model = lotproof.build(instance)
spread = instance.demand_sd * instance.lead_time**0.5
short = spread * lotproof.normal_loss(model.safety_factor)
model.fill_rate = pyo.Constraint(expr=short / model.order_quantity <= 1 - 0.99999)
result = lotproof.solve(model)
print(result)
