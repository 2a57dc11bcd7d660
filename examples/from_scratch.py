"""A Pyomo model that is none of lotproof's: two items share a shelf, and come in whole pallets."""

import pyomo.environ as pyo

import lotproof

demand, order_cost, pallet = {"cup": 900, "bottle": 400}, 60, {"cup": 24, "bottle": 18}

model = pyo.ConcreteModel(name="shelf")
model.pallets = pyo.Var(list(demand), domain=pyo.Integers, bounds=(1, 40))
lot = {item: pallet[item] * model.pallets[item] for item in demand}
model.shelf = pyo.Constraint(expr=sum(lot.values()) <= 250)
model.cost = pyo.Objective(expr=sum(order_cost * demand[i] / lot[i] + lot[i] for i in demand))
result = lotproof.solve(model)
print(result)
