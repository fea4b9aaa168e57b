# A city draws on a reservoir in the hills, and on one beside the river that it fills by pumping.
# Its drought plan has three stages. Everything here is made up, the inflows too.
format: 1
name: A city's drought plan
time: {step: month}
series: inflows.csv
triggers:
  drought:
    watch: storage(reservoirs)
    stages:
      appeal: {below: 55%}
      ban: {below: 45%, min_duration: 3 months}
      emergency: {below: 20%}
nodes:
  upland: {type: reservoir, group: reservoirs, capacity: 28, dead: 1, inflow: hills, penalty: 1}
  bankside: {type: reservoir, group: reservoirs, capacity: 22, dead: 1, penalty: 1}
  weir: {type: junction, inflow: river}
  city:
    type: demand
    demand: [4.5, 4.1, 4.5, 4.5, 4.8, 5.1, 5.5, 5.4, 4.8, 4.6, 4.4, 4.5]
    penalty: 10
    cuts: {drought: {appeal: 5%, ban: 15%, emergency: 35%}}
  sea: {type: outlet}
links:
  - {from: upland, to: city}
  - {from: bankside, to: city}
  - {name: overflow, from: upland, to: sea}
  # The licence: 5 in a month and 42 in a year, from what the river carries beyond 9.
  - name: intake
    from: weir
    to: bankside
    capacity: {formula: "clip(river - 9, 0, 5)"}
    yearly_cap: 42
  - {from: weir, to: sea}
