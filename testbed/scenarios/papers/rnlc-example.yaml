description: RNLC's eight requests on the collector-distributor
engine: admission
topology: collector-distributor

lsps:
  - {name: request1, from: 1, to: 5, bandwidth: 1Mbps}
  - {name: request2, from: 6, to: 10, bandwidth: 1Mbps}
  - {name: request3, from: 1, to: 5, bandwidth: 1Mbps}
  - {name: request4, from: 12, to: 13, bandwidth: 1Mbps}
  - {name: request5, from: 1, to: 5, bandwidth: 1Mbps}
  - {name: request6, from: 9, to: 11, bandwidth: 1Mbps}
  - {name: request7, from: 1, to: 5, bandwidth: 1Mbps}
  - {name: request8, from: 12, to: 13, bandwidth: 1Mbps}

sweep:
  routing: [mha, swp, mira, wsc, rnlc]
