n: 20000
components: [3]
sparsities: [150, 300]
ratios: [20, 44]
timed_sparsities: [90, 300]
votes: 2
trials: 3
seed: 1
plain_trials: 1
