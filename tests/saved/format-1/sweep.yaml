topology: {source: "ring:4", capacity: 10Mbps, pairs: all}
engine: admission
requests: {count: 20, bandwidth: 4Mbps, load: 10}
random_failures: {mttf: 20s, mttr: 1s}
duration: 20s
sweep: {routing.algorithm: [rnlc], seed: [1, 2]}
