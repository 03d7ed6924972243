trials: 1
runs: 1
side: 32
ratios: [2.0]
bits: [10]
