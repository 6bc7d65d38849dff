description: flowlet against the paper's two splitters, with long flows and with Pareto sizes
engine: sim
topology: {source: us12, scale: 0.2}
duration: 20s
multipath: flow
traffic:
  - {demands: true, kind: flows}

sweep:
  traffic.*.flow_size:
    - 128000B  # 1,000 packets
    - {mean: 10240B, pareto: 1.2}
  multipath.mode: [flow, packet, flowlet]
  seed: [1, 2, 3, 4, 5]
