# `testbed reproduce ranking` runs this on many networks. For each it sets the source, the pairs,
# the seed and the load, and its report lists the commands.
description: Every algorithm on one real network, with 12 ingress-egress pairs
engine: admission
topology:
  source: sndlib/polska
  capacity: 120Mbps
  demands: []  # or pbr would plan for the source's demands, and not for these requests
  pairs:
    - [Gdansk, Krakow]
    - [Szczecin, Rzeszow]
    - [Warsaw, Wroclaw]
    - [Poznan, Bialystok]
    - [Katowice, Kolobrzeg]
    - [Lodz, Gdansk]
    - [Krakow, Poznan]
    - [Bydgoszcz, Katowice]
    - [Wroclaw, Warsaw]
    - [Rzeszow, Bydgoszcz]
    - [Bialystok, Lodz]
    - [Kolobrzeg, Warsaw]
requests:
  count: 4000
  bandwidth: {min: 1Mbps, max: 19Mbps, step: 1Mbps}
  load: 100

sweep:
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
