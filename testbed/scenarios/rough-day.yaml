description: A flapping link, a conduit that takes two links with it, and a cut in one direction
topology: {source: topozoo/Abilene, capacity: 10Mbps}
duration: 9s
srlgs:
  plains: [[Denver, Kansas City], [Kansas City, Houston]]

lsps:
  - {name: east, from: Seattle, to: New York, bandwidth: 2Mbps}
  - {name: west, from: New York, to: Seattle, bandwidth: 2Mbps}

traffic:
  - {name: east, lsp: east, rate: 1Mbps, size: 250B}
  - {name: west, lsp: west, rate: 1Mbps, size: 250B}

events:
  - {at: 1s, flap: [Chicago, New York], down: 300ms, up: 700ms, count: 3}
  - {at: 4.5s, fail: {srlg: plains}}
  - {at: 6s, restore: {srlg: plains}}
  - {at: 7s, fail: {from: Seattle, to: Denver}}

expect:
  - lsps.*.state == up
