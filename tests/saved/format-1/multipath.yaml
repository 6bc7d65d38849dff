topology: {source: ring3, scale: 0.01}
engine: sim
duration: 1s
sample: 500ms
multipath: {mode: flowlet, queues: priority, n_rm: 15, d_max: 180ms}
traffic:
  - {name: back, from: 1, to: 0, kind: flows, rate: 1.2Mbps, flow_size: {pareto: 1.5, mean: 10kB}}
