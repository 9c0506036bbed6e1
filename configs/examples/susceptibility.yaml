# The specific heat and the susceptibility of the square Heisenberg model, down to their maxima.
model: heisenberg
T_min: 0.55
D: 7
method: ntu
chi: 8
dbeta: 0.1
measure_at:
  T: [10, 8, 6.3, 5, 4, 3.2, 2.5, 2, 1.7, 1.45, 1.25, 1.1, 1, 0.9, 0.8, 0.73, 0.66, 0.6]
observables: [susceptibility]
