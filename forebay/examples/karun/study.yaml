# The simplest rules. The studies beside this one try other forms.
format: 1
name: Linear release rules for the Karun cascade
simulator: {type: network, basin: basin.yaml}
decisions:
  karun4_rule: {type: linear, sets: karun4.release, bounds: [0, 450]}
  khersan1_rule: {type: linear, sets: khersan1.release, bounds: [0, 400]}
  karun3_rule: {type: linear, sets: karun3.release, bounds: [0, 1000], inputs: [storage, total_inflow]}
objectives:
  deficit:
    minimize: 1 - mean(power(plants)) / 3584
optimizer: {type: auto}
budget: 10000
seed: 1
