topology: {source: "line:3", capacity: 10Mbps, delay: 5ms}
duration: 1s
sample: 500ms
slowdown: 2
controller: os-ken
traffic:
  - {name: probe, from: 0, to: 2, rate: 200kbps}
  - {name: bulk, from: 2, to: 0, kind: tcp, bytes: 100kB}
events:
  - {at: 0.8s, fail: [0, 1]}
