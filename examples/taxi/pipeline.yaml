# yaml-language-server: $schema=pipeline.schema.json
# Taxi trips arrive as CSV files in a folder. This counts them by hour, by region and in
# 10-minute windows, and raises an alert when arrivals jump.
name: taxi

vars:
  input: drops
  output: out
  factor: 1.5 # an alert needs more than this many times the previous window's trips

sources:
  trips:
    type: file
    path: ${input}
    columns: # each with the header names that it has had over the years
      pickup:
        type: timestamp
        names: [tpep_pickup_datetime, lpep_pickup_datetime, pickup_datetime, trip_pickup_datetime]
      dropoff:
        type: timestamp
        names: [tpep_dropoff_datetime, lpep_dropoff_datetime, dropoff_datetime, trip_dropoff_datetime]
      lon: {type: double, names: [dropoff_longitude, end_lon], optional: true}
      lat: {type: double, names: [dropoff_latitude, end_lat], optional: true}
    layouts: # files with no header: each row's first field picks the positions
      yellow: {pickup: 3, dropoff: 4, lon: 11, lat: 12}
      green: {pickup: 3, dropoff: 4, lon: 9, lat: 10}
    event_time: dropoff
    watermark: 5m

regions:
  goldman: {lon: [-74.0145, -74.0115], lat: [40.7125, 40.7155]}
  citigroup: {lon: [-74.0095, -74.0055], lat: [40.7190, 40.7225]}

queries:
  hourly_trip_count: {file: sql/hourly_trip_count.sql}
  trending_arrivals: {file: sql/trending_arrivals.sql}
  trending_alerts: {file: sql/trending_alerts.sql}
  region_trips: {file: sql/region_trips.sql}
  region_trip_count: {file: sql/region_trip_count.sql}
  region_arrivals: {file: sql/region_arrivals.sql}
  region_alerts: {file: sql/region_alerts.sql}

charts:
  arrivals:
    title: Arrivals every 10 minutes
    type: line
    wide: true
    sql: SELECT window_start, trip_count FROM trending_arrivals ORDER BY window_start DESC LIMIT 1008 # a week
    x: window_start
    y: trip_count
    marks:
      label: Alert
      sql: SELECT window_start, trip_count FROM trending_alerts ORDER BY window_start DESC LIMIT 1008
  regions:
    title: Drop-offs an hour, by region
    type: line
    sql: SELECT * FROM region_trip_count QUALIFY dense_rank() OVER (ORDER BY dropoff_hour DESC) <= 168
    x: dropoff_hour
    y: trip_count
    series: region
  pickups:
    title: Pickups an hour
    type: line
    sql: SELECT * FROM hourly_trip_count ORDER BY pickup_hour DESC LIMIT 168
    x: pickup_hour
    y: trip_count

sinks:
  hourly_trip_count: {type: file, format: parquet, path: "${output}/hourly_trip_count"}
  region_trip_count: {type: file, format: parquet, path: "${output}/region_trip_count"}
  trending_arrivals: {type: file, format: parquet, path: "${output}/trending_arrivals"}
  trending_alerts: {type: file, format: parquet, path: "${output}/trending_alerts", alert: true}
  region_alerts: {type: file, format: parquet, path: "${output}/region_alerts", alert: true}
