description: With the controller stopped, the switches repair a cut by themselves
topology: {source: topozoo/Abilene, capacity: 10Mbps}
duration: 6s

lsps:
  - {name: protected, from: Seattle, to: New York, bandwidth: 2Mbps, protection: local}
  - {name: plain, from: Seattle, to: New York, bandwidth: 2Mbps}

traffic:
  - {name: protected, lsp: protected, rate: 2Mbps, size: 1500B}
  - {name: plain, lsp: plain, rate: 2Mbps, size: 1500B}

events:
  - {at: 1s, controller: stop}
  - {at: 2s, fail: [Denver, Kansas City]}
  - {at: 4s, controller: start}

expect:
  - traffic.protected.outage_ms < 200
  - traffic.plain.outage_ms > 1900
  - lsps.*.state == up
