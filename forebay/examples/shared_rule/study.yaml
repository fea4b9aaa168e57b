# Direct policy search (Giuliani and others 2016). One set of bases watches the whole system, and
# each dam, and the canal's gate, has its own weights on them.
format: 1
name: One rule for three dams, between energy, irrigation and the river
simulator: {type: network, basin: basin.yaml}
decisions:
  policy:
    type: rbf
    shared: true
    sets: [upper.release, side.release, lower.release, canal.capacity]
    inputs: [storage(upper), storage(side), storage(lower), month]
    bases: 4
    coefficients: [-1, 1]
    bounds:
      upper.release: [0, 600]
      side.release: [0, 300]
      lower.release: [0, 900]
      canal.capacity: [0, 320]
objectives:
  energy:  # GWh a year
    maximize: 12 * mean(energy(dams)) / 1000
  irrigation:  # Mm3 a year that the farms lack
    minimize: 12 * mean(shortage(farms))
  river:  # Mm3 a year that the delta lacks
    minimize: 12 * mean(max(delta_need - flow(river), 0))
budget: 10000
seed: 1
