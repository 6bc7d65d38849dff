description: DORA's experiment 4, which fails each link of a loaded network
engine: admission
topology: {source: kl, scale: 10}  # a thin link holds 120 of the smallest request, as in the paper
requests:
  count: 2000
  bandwidth: [10Mbps, 20Mbps, 30Mbps, 40Mbps]
failure_study: {loads: [20%, 25%, 30%]}

sweep:
  topology.source: [kl, kl27]
  routing:
    - mha
    - mira
    - {algorithm: dora, bwp: 0.1}
    - {algorithm: dora, bwp: 0.5}
    - {algorithm: dora, bwp: 0.9}
  seed: [1, 2, 3, 4, 5]
