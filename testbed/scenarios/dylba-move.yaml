description: The DYLBA paper's first example. LSP 1 moves under traffic, so that all three fit
topology: concentrator
routing: dylba
duration: 4s

lsps:
  - {name: lsp1, from: 2, to: 12, bandwidth: 1Mbps}
  - {name: lsp2, from: 1, to: 11, bandwidth: 1Mbps, at: 1s}
  - {name: lsp3, from: 0, to: 10, bandwidth: 1Mbps, at: 2s}

traffic:
  - {name: one, lsp: lsp1, rate: 900kbps, size: 200B}
  - {name: two, lsp: lsp2, rate: 900kbps, size: 200B, at: 1.5s}
  - {name: three, lsp: lsp3, rate: 900kbps, size: 200B, at: 2.5s}

expect:
  - lsps.lsp1.path == [2, 4, 5, 6, 7, 8, 12]
  - traffic.*.lost == 0
