bits: [10]
noises: [0.2]
trials: 2
streak: 1
rival_sizes: [800]
rival_trials: 1
