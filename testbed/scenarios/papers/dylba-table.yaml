description: DYLBA's Table 1, the requests blocked out of 10,000 at four loads
engine: admission
topology: kl

sweep:
  requests:
    - {count: 10000, bandwidth: {min: 1Mbps, max: 19Mbps, step: 1Mbps}, load: 100}
    - {count: 10000, bandwidth: {min: 10Mbps, max: 19Mbps, step: 1Mbps}, load: 100}
    - {count: 10000, bandwidth: {min: 10Mbps, max: 19Mbps, step: 1Mbps}, load: 50}
    - {count: 10000, bandwidth: {min: 10Mbps, max: 19Mbps, step: 1Mbps}, load: 300}
  routing:
    - mha
    - mira
    - {algorithm: dylba, threshold: 1%}
    - {algorithm: dylba, threshold: 5%}
  seed: [1, 2, 3, 4, 5]
