draws: 5000
