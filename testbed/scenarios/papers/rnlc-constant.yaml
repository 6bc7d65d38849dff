description: RNLC's throughput as its constant C grows
engine: admission
topology: kl2plus
routing: rnlc
requests:
  count: 8000
  bandwidth: [1Mbps, 2Mbps, 3Mbps, 4Mbps]

sweep:
  topology.source: [kl2plus, isp]
  routing.c: [0.1, 1, 10, 100, 1000]
  seed: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
