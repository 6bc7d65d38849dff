description: How many of 10,000 requests each algorithm blocks
topology: kl
engine: admission
requests:
  count: 10000
  bandwidth: {min: 1Mbps, max: 19Mbps, step: 1Mbps}
  load: 100
sweep:
  routing.algorithm: [mha, wsp, swp, mira, wsc, pbr, dora, rnlc, dylba, juttner, repack]
  seed: [1, 2, 3]
