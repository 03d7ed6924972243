draws: 30
seed: 1
