draws: 10000
