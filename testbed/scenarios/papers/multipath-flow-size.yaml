description: The multipath paper's Figure 7, loss as flows get longer
engine: sim
topology: {source: us12, scale: 0.2}
duration: 20s
multipath: flow
traffic:
  - {demands: true, kind: flows}

sweep:
  traffic.*.flow_size: [1280B, 12800B, 128000B]  # 10 to 1,000 packets
  multipath.mode: [flow, packet]
  seed: [1, 2, 3, 4, 5]
