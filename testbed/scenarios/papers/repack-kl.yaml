description: repack against the papers' algorithms, on two rows of DYLBA's Table 1
engine: admission
topology: kl

sweep:
  requests:
    - {count: 10000, bandwidth: {min: 10Mbps, max: 19Mbps, step: 1Mbps}, load: 50}
    - {count: 10000, bandwidth: {min: 1Mbps, max: 19Mbps, step: 1Mbps}, load: 100}
  routing:
    - mha
    - wsp
    - swp
    - mira
    - wsc
    - pbr
    - {algorithm: dora, bwp: 0.5}
    - {algorithm: dora, bwp: 0.9}
    - rnlc
    - dylba
    - juttner
    - repack
    - {algorithm: repack, moves: false}
  seed: [101, 102, 103, 104, 105]  # none that repack was tuned on
