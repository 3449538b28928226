"""The Mackey-Glass equation: where it starts to oscillate, its cycles, and its chaos.

It needs matplotlib, and writes blood_cells.png.
"""

from matplotlib import pyplot

import dde_repro as dde

model = dde.Model(
    equations={"x": "production(t - tau) - gamma*x"},
    definitions={"production": "beta*x/(1 + x^10)"},
    parameters={"beta": 0.2, "gamma": 0.1, "tau": 10},
    history={"x": 1.2},
)

hopf = model.hopf(vary={"tau": (0, 16)}, near={"x": 1}).points[0]
print(f"A {hopf.criticality} Hopf point lies at tau = {hopf.value:.6f}.")

chaotic = model.set(tau=17)
found = chaotic.lyapunov(to=20_000)
print(f"At tau = 17 the exponent is {found.exponents[0]:.4f} ± {found.standard_errors[0]:.4f}.")

figure, (left, right) = pyplot.subplots(1, 2, figsize=(11, 4), layout="constrained")
model.branch(vary={"tau": (0, 16)}, near={"x": 1}).plot(left)
chaotic.simulate(to=600).plot(right)
left.set_title("Equilibrium and cycles")
right.set(title="Chaos at τ = 17", xlabel="days")
figure.savefig("blood_cells.png")
