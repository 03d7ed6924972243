n: 2e4
sparsity: 200
trials: 2
