noise: 0.1
repeats: [6, 12, 300]
verifications: [1, 3]
trials: 30
seed: 1
