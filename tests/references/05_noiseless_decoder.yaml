sparsity: 60
trap_n: 500
trap_sparsity: 50
trials: 2
keep: 50
seed: 1
