# The specific heat and the susceptibility of the square Heisenberg model, past their maxima.
model: heisenberg
T_min: 0.5
D: 7
method: ntu
chi: 10
dbeta: 0.0625
measure_every: 2
observables: [susceptibility]
