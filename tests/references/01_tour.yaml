n: 1e4
sparsity: 60
seed: 1
