dimensions: [100, 30]
sparsities: [20, 40]
step: 4
trials: 2
seed: 1
