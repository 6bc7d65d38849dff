description: An urgent LSP takes the short path, and hands it back when it is done
topology:
  capacity: 10Mbps
  delay: 5ms
  links:
    - {between: [A, B]}
    - {between: [A, C], capacity: 6Mbps}
    - {between: [C, B], capacity: 6Mbps}
duration: 4s

lsps:
  - {name: bulk, from: A, to: B, bandwidth: 5Mbps}
  - {name: urgent, from: A, to: B, bandwidth: 8Mbps, setup_priority: 0, at: 1s, until: 3s}

traffic:
  - {name: bulk, lsp: bulk, rate: 4Mbps}
  - {name: urgent, lsp: urgent, rate: 7Mbps, at: 1.2s, until: 2.8s}

expect:
  - lsps.bulk.preemptions == 1
  - lsps.bulk.path == [A, B]
  - traffic.*.lost == 0
