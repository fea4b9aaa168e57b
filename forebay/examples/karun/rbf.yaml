# Direct policy search, with three bases for each reservoir.
format: 1
name: Release rules of radial basis functions
simulator: {type: network, basin: basin.yaml}
decisions:
  karun4_rule: {type: rbf, sets: karun4.release, bounds: [0, 450]}
  khersan1_rule: {type: rbf, sets: khersan1.release, bounds: [0, 400]}
  karun3_rule: {type: rbf, sets: karun3.release, bounds: [0, 1000], inputs: [storage, total_inflow]}
objectives:
  deficit:
    minimize: 1 - mean(power(plants)) / 3584
optimizer: {type: auto}
budget: 100000
seed: 1
