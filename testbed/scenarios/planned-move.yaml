description: Make-before-break loses nothing, but a move to a shorter path reorders
topology:
  capacity: 10Mbps
  links:
    - {between: [A, far], delay: 25ms}
    - {between: [far, B], delay: 25ms}
    - {between: [A, near], delay: 2.5ms}
    - {between: [near, B], delay: 2.5ms}
duration: 3s

lsps:
  - {name: gold, from: A, to: B, bandwidth: 2Mbps, path: [A, far, B]}

traffic:
  - {name: probe, lsp: gold, rate: 2Mbps, size: 250B}

events:
  - {at: 1s, move: {lsp: gold, path: [A, near, B]}}
  - {at: 2s, move: {lsp: gold, path: [A, far, B]}}

expect:
  - traffic.probe.lost == 0
  - traffic.probe.reordered > 0
