# Any formula of storage and inflow, up to 31 nodes.
format: 1
name: Release rules as evolved trees
simulator: {type: network, basin: basin.yaml}
decisions:
  karun4_rule: {type: tree, sets: karun4.release, bounds: [0, 450]}
  khersan1_rule: {type: tree, sets: khersan1.release, bounds: [0, 400]}
  karun3_rule: {type: tree, sets: karun3.release, bounds: [0, 1000], inputs: [storage, total_inflow]}
objectives:
  deficit:
    minimize: 1 - mean(power(plants)) / 3584
optimizer: {type: gp}
budget: 100000
seed: 1
