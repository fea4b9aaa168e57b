# Five reservoirs in the form of Cai, McKinney and Lasdon (2001), with cubic curves of the level.
# The paper prints no data: the layout, every number here and the series are made up.
format: 1
name: Five reservoirs
time: {step: month}
series: inflows.csv
nodes:
  res1:
    type: reservoir
    group: plants
    capacity: 803
    dead: 105
    initial: 441
    inflow: river_1
    level: {cubic: [0, 0, 0.08, 0.0012], between: [30, 70]}
    area: {cubic: [0, 0.16, 0.0036]}
    evaporation: &evaporation [30, 40, 70, 110, 160, 200, 220, 200, 150, 100, 50, 30]
    spill_to: res2
    hydropower: {capacity: 40, efficiency: 0.88, tailwater: 3}
  res2:
    type: reservoir
    group: plants
    capacity: 378
    dead: 60
    initial: 232
    inflow: river_2
    level: {cubic: [0, 0, 0.07, 0.001], between: [25, 55]}
    area: {cubic: [0, 0.14, 0.003]}
    evaporation: *evaporation
    spill_to: res5
    hydropower: {capacity: 35, efficiency: 0.88, tailwater: 3}
  res3:
    type: reservoir
    group: plants
    capacity: 528
    dead: 82
    initial: 310
    inflow: river_3
    level: {cubic: [0, 0, 0.06, 0.001], between: [30, 65]}
    area: {cubic: [0, 0.12, 0.003]}
    evaporation: *evaporation
    spill_to: res4
    hydropower: {capacity: 30, efficiency: 0.88, tailwater: 3}
  res4:
    type: reservoir
    group: plants
    capacity: 298
    dead: 45
    initial: 191
    inflow: river_4
    level: {cubic: [0, 0, 0.08, 0.0015], between: [20, 45]}
    area: {cubic: [0, 0.16, 0.0045]}
    evaporation: *evaporation
    spill_to: res5
    hydropower: {capacity: 22, efficiency: 0.88, tailwater: 3}
  res5:
    type: reservoir
    group: plants
    capacity: 864
    dead: 107
    initial: 485
    inflow: river_5
    level: {cubic: [0, 0, 0.12, 0.002], between: [25, 60]}
    area: {cubic: [0, 0.24, 0.006]}
    evaporation: *evaporation
    spill_to: sea
    hydropower: {capacity: 70, efficiency: 0.88, tailwater: 3}
  farms: {type: demand, demand: [0, 0, 5, 10, 20, 25, 25, 20, 10, 5, 0, 0], penalty: 10}
  sea: {type: outlet}
links:
  - {from: res1, to: res2, capacity: 170}
  - {from: res2, to: res5, capacity: 200}
  - {from: res3, to: res4, capacity: 140}
  - {from: res4, to: res5, capacity: 160}
  - {from: res5, to: farms}
  - {name: river, from: res5, to: sea, capacity: 380, min_flow: {demand: 60, penalty: 20}}
