description: GÉANT with its SNDlib demand matrix, scaled to fit. Runs on all three engines
topology: {source: sndlib/geant, capacity: 10Mbps, demand_scale: 0.00002}
routing: dora
duration: 3s
slowdown: 2  # at full speed, two cores serve the links too late to be trusted
lsps: demands
traffic: [{demands: true, kind: poisson}]
