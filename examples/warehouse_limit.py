"""The buyer's warehouse holds 90 units: a delivery on top of the safety stock must fit."""

import pyomo.environ as pyo

import lotproof

model = lotproof.build("putri")
model.space = pyo.Constraint(expr=model.order_quantity + model.safety_stock <= 90)
result = lotproof.solve(model)
print(result)
