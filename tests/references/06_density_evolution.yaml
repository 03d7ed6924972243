n: 10000000
sparsity: 4000
floors: [1.0e-3, 1.0e-4, 1.0e-5]
trials: 1
seed: 1
