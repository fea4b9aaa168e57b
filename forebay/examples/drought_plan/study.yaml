# Each stage's line becomes a smooth curve through the year. The plan should cut as little as it
# safely can, and keep the levels of service that the city has promised.
format: 1
name: Trigger curves for a city's drought plan
simulator: {type: network, basin: basin.yaml}
decisions:
  appeal: {type: harmonic, harmonics: 1, sets: drought.stages.appeal.below, bounds: [5%, 90%]}
  ban: {type: harmonic, harmonics: 1, sets: drought.stages.ban.below, bounds: [5%, 90%]}
  emergency: {type: harmonic, harmonics: 1, sets: drought.stages.emergency.below, bounds: [5%, 90%]}
scenarios:
  train: {type: generate, count: 200, years: 30, seed: 1}
  test: {type: generate, count: 1000, years: 30, seed: 2}
objectives:
  cost:  # the cuts, and any use of the last 8 Mm3, which are a reserve
    minimize: msi(city) + 2 * mean(max(8 - storage(reservoirs), 0))
constraints:
  - {require: frequency(stage(drought) >= 1) <= 1/5, over: mean}
  - {require: frequency(stage(drought) >= 2) <= 1/20, over: mean}
  - {require: frequency(stage(drought) >= 3) <= 1/100, over: mean}
budget: 1200
seed: 1
