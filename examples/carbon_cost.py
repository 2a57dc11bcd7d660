"""Each delivery emits 0.4 t of CO₂, taxed at 75 a tonne."""

import lotproof

instance = lotproof.load("putri")
model = lotproof.build(instance)
lotproof.add_cost(model, "carbon", 75 * 0.4 * instance.demand / model.order_quantity)
result = lotproof.solve(model)
print(result)
