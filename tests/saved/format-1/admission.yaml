topology:
  source: "ring:4"
  capacity: 10Mbps
  demands: [{from: 0, to: 2, rate: 1Mbps}]
engine: admission
routing: repack
lsps: demands
requests: {count: 20, bandwidth: {min: 1Mbps, max: 3Mbps, step: 1Mbps}}
failure_study: {loads: [10%]}
