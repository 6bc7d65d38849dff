description: A switch crashes, and comes back with empty tables
topology: {source: topozoo/Abilene, capacity: 10Mbps}
duration: 6s

lsps:
  - {name: through, from: Seattle, to: New York, bandwidth: 2Mbps, protection: local}
  - {name: ending, from: Los Angeles, to: Kansas City, bandwidth: 2Mbps}

traffic:
  - {name: through, lsp: through, rate: 2Mbps, size: 500B}
  - {name: ending, lsp: ending, rate: 2Mbps, size: 500B}

events:
  - {at: 2s, fail: Kansas City}
  - {at: 4s, restore: Kansas City}

expect:
  - traffic.through.outage_ms < 200
  - lsps.*.state == up
