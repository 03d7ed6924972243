trials: 100
step: 0.5
