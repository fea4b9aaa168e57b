# The paper's model 6.
format: 1
name: Energy from five nonlinear reservoirs over 48 months
simulator:
  type: horizon
  basin: basin.yaml
  set:
    time.steps: 48
decisions:
  res1_level: {type: schedule, sets: res1.level, bounds: [30.5, 69.5]}
  res2_level: {type: schedule, sets: res2.level, bounds: [25.5, 54.5]}
  res3_level: {type: schedule, sets: res3.level, bounds: [30.5, 64.5]}
  res4_level: {type: schedule, sets: res4.level, bounds: [20.5, 44.5]}
  res5_level: {type: schedule, sets: res5.level, bounds: [25.5, 59.5]}
objectives:
  energy:
    maximize: sum(energy(plants) / series(energy_demand))
constraints:
  - shortage(farms) <= 0
  - shortage(river) <= 0
optimizer: {type: ga, population: 50, bits: 5}
polish: true
budget: 5000
seed: 1
