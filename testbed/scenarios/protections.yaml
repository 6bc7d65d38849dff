description: One cut, and the four protections side by side
topology: {source: topozoo/Abilene, capacity: 20Mbps}
duration: 6s

lsps:
  - {name: none, from: Seattle, to: New York, bandwidth: 1Mbps, protection: none}
  - {name: reroute, from: Seattle, to: New York, bandwidth: 1Mbps, protection: reroute}
  - {name: path, from: Seattle, to: New York, bandwidth: 1Mbps, protection: path}
  - {name: local, from: Seattle, to: New York, bandwidth: 1Mbps, protection: local}

traffic:
  - {name: none, lsp: none, rate: 1Mbps, size: 250B}
  - {name: reroute, lsp: reroute, rate: 1Mbps, size: 250B}
  - {name: path, lsp: path, rate: 1Mbps, size: 250B}
  - {name: local, lsp: local, rate: 1Mbps, size: 250B}

events:
  - {at: 2s, fail: [Kansas City, Indianapolis]}
  - {at: 4s, restore: [Kansas City, Indianapolis]}

expect:
  - traffic.none.outage_ms > 1900
  - traffic.local.lost <= traffic.reroute.lost
  - lsps.*.state == up
