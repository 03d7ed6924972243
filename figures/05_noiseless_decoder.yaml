trap_n: 1e5
trap_sparsity: 1200
trials: 100
