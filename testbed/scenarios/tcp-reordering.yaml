description: What splitting by flow, by packet and by flowlet does to the kernel's TCP
topology:
  capacity: 10Mbps
  links:
    - {between: [A, B], delay: 5ms}
    - {between: [A, C], delay: 15ms}
    - {between: [C, B], delay: 15ms}
multipath: {mode: flow}
duration: 6s

traffic:
  - {name: background, from: A, to: B, kind: flows, rate: 9Mbps, size: 1000B, flow_rate: 256kbps}
  - {name: tcp, from: A, to: B, kind: tcp, at: 1s}

sweep:
  multipath.mode: [flow, packet, flowlet]
