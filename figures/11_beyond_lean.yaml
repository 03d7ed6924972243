trials: 100
