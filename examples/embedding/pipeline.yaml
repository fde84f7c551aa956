name: readings
vars: {output: out}
sources:
  readings:
    type: program
    columns: {taken: timestamp, sensor: varchar, celsius: double}
    event_time: taken
queries:
  hottest: |
    SELECT window_start, sensor, max(celsius) AS celsius
    FROM TUMBLE(readings, taken, INTERVAL '1' MINUTE)
    GROUP BY window_start, sensor
sinks:
  hottest: {format: csv, path: "${output}/hottest"}
