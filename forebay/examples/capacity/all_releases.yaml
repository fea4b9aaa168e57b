# The paper's plain GA, for comparison with study.yaml: no LP, and a gene for every month's release.
format: 1
name: Smallest dam, by a search over all releases
simulator: {type: network, basin: basin.yaml, set: {dam.spill_to: downstream}}
decisions:
  capacity: {type: scalar, sets: dam.capacity, bounds: [23, 200]}
  releases:
    type: schedule
    sets: dam.release
    # The town and the river, with a quarter of the farms' demand or a little more than all of it.
    bounds:
      - [3.22, 3.22, 3.42, 4.05, 5.52, 7.1, 7.42, 6.67, 5.4, 4.05, 3.42, 3.26]
      - [3.3, 3.3, 3.5, 5.6, 11, 16, 17, 14, 9.6, 5.3, 3.5, 3.3]
objectives:
  size:
    minimize: dam.capacity
constraints:
  - reliability(farms) >= 0.9
  - shortfall(farms) <= 0.1
  - supply(farms) >= 0.25 * required(farms)
  - shortage(town) <= 0
  - shortage(reach) <= 0
optimizer: {type: ga, population: 50, penalty: [100, 10000]}
budget: 100000
seed: 1
