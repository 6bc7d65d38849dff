description: RNLC's static study, with 8,000 LSPs that stay
engine: admission
topology: kl2plus
requests:
  count: 8000
  bandwidth: [1Mbps, 2Mbps, 3Mbps, 4Mbps]

sweep:
  topology.source: [kl2plus, isp]
  routing: [mha, swp, mira, wsc, rnlc]
  seed: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20]
