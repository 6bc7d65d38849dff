description: A link dies with its carrier up. BFD finds it; `--set bfd=false` leaves a black hole
topology: {source: topozoo/Abilene, capacity: 10Mbps}
duration: 5s
bfd: {interval: 50ms, multiplier: 3}

lsps:
  - {name: north, from: Seattle, to: New York, bandwidth: 2Mbps, protection: local}

traffic:
  - {name: probe, lsp: north, rate: 2Mbps, size: 500B}

events:
  - {at: 2s, fail: [Denver, Kansas City], silent: true}
