format: 1
description: LSPs, traffic and faults of every kind
topology:
  capacity: 10Mbps
  delay: 2ms
  buffer: 64kB
  nodes: [A, B, C, {name: New York, position: [3, 1]}]
  links:
    - {between: [A, B], name: top}
    - {between: [B, New York], loss: 0.1%}
    - {between: [A, C], delay: 5ms}
    - {between: [C, New York], capacity: 20Mbps}
    - {from: B, to: C}
  pairs: [[A, New York]]
engine: sim
seed: 7
duration: 2s
sample: 500ms
first_label: 100
routing: {algorithm: dora, bwp: 0.9}
bfd: {interval: 50ms, multiplier: 3}
reaction: {failover: 4ms, port_status: 5ms, install: 3ms, boot: 100ms}
lsps:
  - {name: gold, from: A, to: New York, bandwidth: 2Mbps, protection: local, class: gold}
  - {name: spare, path: [A, C], bandwidth: 1Mbps, protection: path, revert: false}
  - {name: brief, links: [top], from: A, to: B, bandwidth: 1Mbps, at: 0.1s, until: 1.5s,
     setup_priority: 3, hold_priority: 2}
requests: {count: 10, bandwidth: [100kbps, 200kbps], load: 2, holding: 200ms, static: 1}
traffic:
  - {name: probe, lsp: gold, kind: cbr, rate: 400kbps, size: 500B}
  - {name: noise, from: C, to: B, kind: poisson, rate: 200kbps, at: 0.2s, until: 1.8s}
srlgs:
  duct: [[B, New York]]
events:
  - {at: 0.3s, fail: {srlg: duct}, silent: true}
  - {at: 0.7s, restore: {srlg: duct}}
  - {at: 0.8s, set: {from: A, to: B, capacity: 5Mbps}}
  - {at: 0.9s, move: {lsp: gold, path: [A, C, New York]}}
  - {at: 1s, flap: {link: top}, down: 50ms, up: 50ms, count: 2}
  - {at: 1.3s, routing: mira}
  - {at: 1.6s, controller: stop}
  - {at: 1.7s, controller: start}
expect:
  - lsps.gold.state == up
