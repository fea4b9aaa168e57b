# Every month's release, knowing the whole record. No rule could do better than the best schedule.
format: 1
name: Releases with perfect foresight
simulator: {type: network, basin: basin.yaml}
decisions:
  karun4_releases: {type: schedule, sets: karun4.release, bounds: [0, 450]}
  khersan1_releases: {type: schedule, sets: khersan1.release, bounds: [0, 400]}
  karun3_releases: {type: schedule, sets: karun3.release, bounds: [0, 1000]}
objectives:
  deficit:
    minimize: 1 - mean(power(plants)) / 3584
optimizer: {type: auto}
budget: 500000
seed: 1
