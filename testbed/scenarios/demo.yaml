description: DORA places four LSPs on the Abilene backbone; a link is cut, then repaired
topology:
  source: topozoo/Abilene
  capacity: 10Mbps
routing: dora
duration: 10s

lsps:
  - {name: north, from: Seattle, to: New York, bandwidth: 4Mbps}
  - {name: south, from: Los Angeles, to: Washington DC, bandwidth: 4Mbps}
  - {name: west, from: Chicago, to: Sunnyvale, bandwidth: 3Mbps}
  - {name: gulf, from: Houston, to: Chicago, bandwidth: 2Mbps}

traffic:
  - {name: video, lsp: north, kind: cbr, rate: 4Mbps, size: 1000B}
  - {name: backup, lsp: south, kind: cbr, rate: 3Mbps, size: 1400B}
  - {name: web, lsp: west, kind: poisson, rate: 2Mbps, size: 600B}
  - {name: voice, lsp: gulf, kind: cbr, rate: 500kbps, size: 200B}

events:
  - {at: 3s, fail: [Denver, Kansas City]}
  - {at: 7s, restore: [Denver, Kansas City]}

expect:
  - lsps.*.state == up
  - traffic.*.outage_ms < 500
