description: The time that SPF, MIRA and DORA take for a request, with 4 pairs and with 182
engine: admission
topology: kl
requests:
  count: 1000
  bandwidth: [1Mbps, 2Mbps, 3Mbps, 4Mbps]
  load: 100  # light, since a request that can't fit is quickly refused

sweep:
  topology:
    - {source: kl}
    - {source: sndlib/nobel-us, pairs: all}
  seed: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
  routing: [mha, mira, dora]
