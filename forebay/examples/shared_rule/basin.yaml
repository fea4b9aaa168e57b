# Two dams above a third, and below them a weir that diverts water to farms. The delta wants a flood
# in the wet season, the farms want water in the dry one, and the turbines want it all year.
# Everything here is made up, the inflows too.
format: 1
name: Three dams and a diversion
time: {step: month}
series: inflows.csv
nodes:
  upper:
    type: reservoir
    group: dams
    capacity: 1800
    dead: 300
    initial: 1100
    inflow: main_stem
    level: {storage: [300, 900, 1800], level: [640, 668, 690]}
    release: 210
    spill_to: lower
    hydropower: {capacity: 130, efficiency: 0.9, tailwater: 580}
  side:
    type: reservoir
    group: dams
    capacity: 700
    dead: 100
    initial: 400
    inflow: tributary
    level: {storage: [100, 350, 700], level: [720, 742, 760]}
    release: 100
    spill_to: lower
    hydropower: {capacity: 80, efficiency: 0.9, tailwater: 610}
  lower:
    type: reservoir
    group: dams
    capacity: 1200
    dead: 200
    initial: 800
    inflow: local
    level: {storage: [200, 600, 1200], level: [440, 462, 480]}
    release: 340
    spill_to: weir
    hydropower: {capacity: 125, efficiency: 0.9, tailwater: 385}
  weir: {type: junction}
  farms:
    type: demand
    demand: [40, 30, 40, 110, 200, 260, 300, 320, 280, 190, 100, 50]
    penalty: 1
  delta: {type: outlet}
parameters:
  delta_need: [300, 600, 700, 450, 200, 120, 100, 100, 100, 100, 120, 180]
links:
  - {from: upper, to: lower}
  - {from: side, to: lower}
  - {from: lower, to: weir}
  - {name: canal, from: weir, to: farms, capacity: 320}
  - {name: river, from: weir, to: delta}
