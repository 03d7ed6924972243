bits: [10, 12, 14, 20, 26]
noises: [0.1, 0.2, 0.3, 0.4]
trials: 100
streak: 100
rival_sizes: [400, 500, 600, 700, 1000]
rival_trials: 100
