description: DYLBA's second worked example, three LSPs on the concentrator
engine: sim
topology: concentrator
duration: 4s

lsps:
  - {name: lsp1, from: 2, to: 12, bandwidth: 600kbps}
  - {name: lsp2, from: 1, to: 11, bandwidth: 600kbps, at: 1s}
  - {name: lsp3, from: 0, to: 10, bandwidth: 1Mbps, at: 2s}

traffic:  # the paper gives no packet size
  - {name: one, lsp: lsp1, rate: 500kbps, size: 200B}
  - {name: two, lsp: lsp2, rate: 500kbps, size: 200B}
  - {name: three, lsp: lsp3, rate: 500kbps, size: 200B}

sweep:
  routing:
    - mira
    - {algorithm: dylba, threshold: 5%}
    - {algorithm: dylba, threshold: 40%}  # the least at which the paper's link counts as congested
