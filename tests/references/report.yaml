design: design.json
measurements: measurements.csv
