# The paper's model 4. The other reservoirs have a fixed head and area, which makes them linear.
format: 1
name: Energy from two nonlinear reservoirs over 24 months
simulator:
  type: horizon
  basin: basin.yaml
  set:
    time.steps: 24
    res3.level: {storage: [0], level: [52.5]}
    res3.area: {storage: [0], area: [12.5]}
    res4.level: {storage: [0], level: [37.5]}
    res4.area: {storage: [0], area: [10.0]}
    res5.level: {storage: [0], level: [47.5]}
    res5.area: {storage: [0], area: [21.0]}
decisions:
  res1_level: {type: schedule, sets: res1.level, bounds: [30.5, 69.5]}
  res2_level: {type: schedule, sets: res2.level, bounds: [25.5, 54.5]}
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
