description: DORA's experiment 2, with 2,000 LSPs that come and go
engine: admission
topology: {source: kl, scale: 10}  # a thin link holds 120 of the smallest request, as in the paper
requests:
  count: 2000
  bandwidth: [10Mbps, 20Mbps, 30Mbps, 40Mbps]
  load: 800  # 80 a second
  holding: 10s

sweep:
  topology.source: [kl, kl27]
  routing:
    - mha
    - mira
    - {algorithm: dora, bwp: 0.1}
    - {algorithm: dora, bwp: 0.5}
    - {algorithm: dora, bwp: 0.9}
  seed: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20]
