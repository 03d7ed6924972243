draws: 200
repeats: [2, 4]
seed: 1
