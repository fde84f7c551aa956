SET 'execution.checkpointing.externalized-checkpoint-retention' = 'RETAIN_ON_CANCELLATION';
SET 'execution.checkpointing.interval' = '1000 ms';
SET 'execution.checkpointing.mode' = 'EXACTLY_ONCE';
SET 'execution.runtime-mode' = 'streaming';
SET 'restart-strategy.failure-rate.delay' = '10 s';
SET 'restart-strategy.failure-rate.failure-rate-interval' = '10 min';
SET 'restart-strategy.failure-rate.max-failures-per-interval' = '3';
SET 'restart-strategy.type' = 'failure-rate';
SET 'table.exec.legacy-cast-behaviour' = 'DISABLED';
SET 'table.exec.mini-batch.allow-latency' = '1 s';
SET 'table.exec.mini-batch.enabled' = 'true';
SET 'table.exec.mini-batch.size' = '100000';
SET 'table.exec.source.idle-timeout' = '500 ms';
SET 'table.exec.state.ttl' = '0 ms';
SET 'table.local-time-zone' = 'UTC';
SET 'table.optimizer.reuse-optimize-block-with-digest-enabled' = 'true';

CREATE TEMPORARY TABLE `trips_files_0` (
  streamd_file STRING METADATA FROM 'file.path',
  `raw` STRING,
  rt AS COALESCE(TRY_CAST(REPLACE(SUBSTR(BTRIM((CASE WHEN INSTR(`raw`, '"') = 0 THEN SPLIT(`raw`, ',') ELSE REGEXP_EXTRACT_ALL(`raw` || ',', '\G( *(?:"[^"]*")+ *| *(?:[^ "\x2c][^\x2c]*)?)\x2c', 1) END)[CASE WHEN ARRAY_CONTAINS(ARRAY[CAST('/project/drops/green.csv' AS STRING)], streamd_file) THEN 1 WHEN CARDINALITY((CASE WHEN INSTR(`raw`, '"') = 0 THEN SPLIT(`raw`, ',') ELSE REGEXP_EXTRACT_ALL(`raw` || ',', '\G( *(?:"[^"]*")+ *| *(?:[^ "\x2c][^\x2c]*)?)\x2c', 1) END)) = 2 THEN 1 ELSE 3 END], ' "'), 1, 19), 'T', ' ') AS TIMESTAMP(3)), TIMESTAMP '1970-01-01 00:00:00.000'),
  WATERMARK FOR rt AS CAST(NULL AS TIMESTAMP(3))
) WITH (
  'connector' = 'filesystem',
  'path' = 'file:///project/drops',
  'format' = 'raw',
  'source.path.regex-pattern' = '(?!^(/project/drops(/.*)?/([._][^/]*|~\$[^/]*|[^/]*\.(?i:tmp|part|partial|filepart|crdownload|_COPYING_))(/.*)?|.*/(?i:(readme|license|notice)(\.txt)?)[-._\d]*(\.gz|\.zst)?|.*/([^/]*[-_.])?(?i:(manifest|metadata|schema|datapackage)\.json)[-._\d]*(\.gz|\.zst)?)$)(?=^(.*/([^/.]+|[^/]*\.(?i:csv|tsv|psv|tbl|json|jsonl|ndjson|parquet|parq|pq|txt|log|dat))[-._\d]*(\.gz|\.zst)?)$)^(/project/drops(/[^/._][^/]*)*)$',
  'source.monitor-interval' = '1 s'
);

CREATE TEMPORARY VIEW `trips_typed_1` AS
SELECT streamd_file, `raw`, `raw` <> '' AS counted, (REGEXP(`raw`, '^[ \x{2c}]*\z') OR `raw` IN (CAST('lpep_dropoff_datetime,lpep_pickup_datetime' AS STRING), CAST('vendor,Pickup_DateTime,dropoff_datetime,end_lon,end_lat' AS STRING))) AS `skip`, texts[5] AS problem, window_time AS rt,
  CASE WHEN REGEXP(texts[1], '^\d{4}-\d\d-\d\d([ T]([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d{1,6})?(Z|\+00(:00)?)?)?$') AND TRY_CAST(SUBSTR(texts[1], 1, 10) AS DATE) IS NOT NULL THEN TRY_CAST(REPLACE(CASE WHEN CHAR_LENGTH(texts[1]) > 19 THEN SPLIT_INDEX(RTRIM(texts[1], 'Z'), '+', 0) ELSE texts[1] END, 'T', ' ') AS TIMESTAMP(6)) ELSE CAST(NULL AS TIMESTAMP(6)) END AS f0,
  texts[1] AS text_f0,
  CASE WHEN REGEXP(texts[2], '^\d{4}-\d\d-\d\d([ T]([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d{1,6})?(Z|\+00(:00)?)?)?$') AND TRY_CAST(SUBSTR(texts[2], 1, 10) AS DATE) IS NOT NULL THEN TRY_CAST(REPLACE(CASE WHEN CHAR_LENGTH(texts[2]) > 19 THEN SPLIT_INDEX(RTRIM(texts[2], 'Z'), '+', 0) ELSE texts[2] END, 'T', ' ') AS TIMESTAMP(6)) ELSE CAST(NULL AS TIMESTAMP(6)) END AS f1,
  texts[2] AS text_f1,
  CASE WHEN REGEXP(texts[3], '^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d\d?\d?)?$') THEN TRY_CAST(texts[3] AS DOUBLE) WHEN REGEXP(texts[3], '(?i)^[+-]?nan$') THEN CAST('NaN' AS DOUBLE) WHEN REGEXP(texts[3], '(?i)^[+-]?inf(inity)?$') THEN TRY_CAST(REGEXP_REPLACE(texts[3], '[a-zA-Z]+', 'Infinity') AS DOUBLE) ELSE CAST(NULL AS DOUBLE) END AS f2,
  texts[3] AS text_f2,
  CASE WHEN REGEXP(texts[4], '^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d\d?\d?)?$') THEN TRY_CAST(texts[4] AS DOUBLE) WHEN REGEXP(texts[4], '(?i)^[+-]?nan$') THEN CAST('NaN' AS DOUBLE) WHEN REGEXP(texts[4], '(?i)^[+-]?inf(inity)?$') THEN TRY_CAST(REGEXP_REPLACE(texts[4], '[a-zA-Z]+', 'Infinity') AS DOUBLE) ELSE CAST(NULL AS DOUBLE) END AS f3,
  texts[4] AS text_f3
FROM (
  SELECT *, CASE WHEN RAND() < 2 THEN ARRAY[
    CASE WHEN REGEXP(parts[2], '^[ "]*(?:|NULL|\\N|null|Null|\(null\)|NA|na|N/A|n/a|#N/A|<NA>|None|nil|NaT)[ "]*\z') THEN CAST(NULL AS STRING) ELSE BTRIM(parts[2], ' "') END,
    CASE WHEN REGEXP(parts[CASE WHEN ARRAY_CONTAINS(ARRAY[CAST('/project/drops/green.csv' AS STRING)], streamd_file) THEN 1 WHEN CARDINALITY(parts) = 2 THEN 1 ELSE 3 END], '^[ "]*(?:|NULL|\\N|null|Null|\(null\)|NA|na|N/A|n/a|#N/A|<NA>|None|nil|NaT)[ "]*\z') THEN CAST(NULL AS STRING) ELSE BTRIM(parts[CASE WHEN ARRAY_CONTAINS(ARRAY[CAST('/project/drops/green.csv' AS STRING)], streamd_file) THEN 1 WHEN CARDINALITY(parts) = 2 THEN 1 ELSE 3 END], ' "') END,
    CASE WHEN REGEXP(parts[CASE WHEN ARRAY_CONTAINS(ARRAY[CAST('/project/drops/green.csv' AS STRING)], streamd_file) THEN 1048576 WHEN CARDINALITY(parts) = 2 THEN 1048576 ELSE 4 END], '^[ "]*(?:|NULL|\\N|null|Null|\(null\)|NA|na|N/A|n/a|#N/A|<NA>|None|nil|NaT)[ "]*\z') THEN CAST(NULL AS STRING) ELSE BTRIM(parts[CASE WHEN ARRAY_CONTAINS(ARRAY[CAST('/project/drops/green.csv' AS STRING)], streamd_file) THEN 1048576 WHEN CARDINALITY(parts) = 2 THEN 1048576 ELSE 4 END], ' "') END,
    CASE WHEN REGEXP(parts[CASE WHEN ARRAY_CONTAINS(ARRAY[CAST('/project/drops/green.csv' AS STRING)], streamd_file) THEN 1048576 WHEN CARDINALITY(parts) = 2 THEN 1048576 ELSE 5 END], '^[ "]*(?:|NULL|\\N|null|Null|\(null\)|NA|na|N/A|n/a|#N/A|<NA>|None|nil|NaT)[ "]*\z') THEN CAST(NULL AS STRING) ELSE BTRIM(parts[CASE WHEN ARRAY_CONTAINS(ARRAY[CAST('/project/drops/green.csv' AS STRING)], streamd_file) THEN 1048576 WHEN CARDINALITY(parts) = 2 THEN 1048576 ELSE 5 END], ' "') END,
    CASE WHEN `raw` IN (CAST('lpep_dropoff_datetime,lpep_pickup_datetime' AS STRING)) AND CASE WHEN ARRAY_CONTAINS(ARRAY[CAST('/project/drops/green.csv' AS STRING)], streamd_file) THEN 0 WHEN CARDINALITY(parts) = 2 THEN 0 ELSE 1 END <> 0 THEN CAST(CAST(CAST('<streamd>' || streamd_file || ' has a header that the job was not set up for; the next run will take it in' || '</streamd>' AS INT) AS STRING) AS STRING) WHEN `raw` IN (CAST('vendor,Pickup_DateTime,dropoff_datetime,end_lon,end_lat' AS STRING)) AND CASE WHEN ARRAY_CONTAINS(ARRAY[CAST('/project/drops/green.csv' AS STRING)], streamd_file) THEN 0 WHEN CARDINALITY(parts) = 2 THEN 0 ELSE 1 END <> 1 THEN CAST(CAST(CAST('<streamd>' || streamd_file || ' has a header that the job was not set up for; the next run will take it in' || '</streamd>' AS INT) AS STRING) AS STRING) WHEN REGEXP(`raw`, '(?iu)^(?!(.*?,)??-?\d+\.\d)(?=(\x{FEFF}?|.*,)[ "]*(pickup|tpep_pickup_datetime|lpep_pickup_datetime|pickup_datetime|trip_pickup_datetime)[ "]*(,|$))(?=(\x{FEFF}?|.*,)[ "]*(dropoff|tpep_dropoff_datetime|lpep_dropoff_datetime|dropoff_datetime|trip_dropoff_datetime)[ "]*(,|$))') AND `raw` NOT IN (CAST('lpep_dropoff_datetime,lpep_pickup_datetime' AS STRING), CAST('vendor,Pickup_DateTime,dropoff_datetime,end_lon,end_lat' AS STRING), CAST('' AS STRING)) THEN CAST(CAST(CAST('<streamd>' || streamd_file || ' has a header that the job was not set up for; the next run will take it in' || '</streamd>' AS INT) AS STRING) AS STRING) WHEN CARDINALITY(parts) < CASE WHEN ARRAY_CONTAINS(ARRAY[CAST('/project/drops/green.csv' AS STRING)], streamd_file) THEN 2 WHEN CARDINALITY(parts) = 2 THEN 2 ELSE 5 END THEN 'the line has ' || CAST(CARDINALITY(parts) AS STRING) || ' readable fields, not ' || CAST(CASE WHEN ARRAY_CONTAINS(ARRAY[CAST('/project/drops/green.csv' AS STRING)], streamd_file) THEN 2 WHEN CARDINALITY(parts) = 2 THEN 2 ELSE 5 END AS STRING) WHEN CARDINALITY(parts) > CASE WHEN ARRAY_CONTAINS(ARRAY[CAST('/project/drops/green.csv' AS STRING)], streamd_file) THEN 2 WHEN CARDINALITY(parts) = 2 THEN 2 ELSE 5 END AND BTRIM(ARRAY_JOIN(ARRAY_SLICE(parts, CASE WHEN ARRAY_CONTAINS(ARRAY[CAST('/project/drops/green.csv' AS STRING)], streamd_file) THEN 2 WHEN CARDINALITY(parts) = 2 THEN 2 ELSE 5 END + 1), ''), ' "') <> '' THEN 'the line has ' || CAST(CARDINALITY(parts) AS STRING) || ' readable fields, not ' || CAST(CASE WHEN ARRAY_CONTAINS(ARRAY[CAST('/project/drops/green.csv' AS STRING)], streamd_file) THEN 2 WHEN CARDINALITY(parts) = 2 THEN 2 ELSE 5 END AS STRING) END
  ] END AS texts
  FROM (
    SELECT *, CASE WHEN RAND() < 2 THEN CASE WHEN INSTR(`raw`, '"') = 0 THEN SPLIT(`raw`, ',') ELSE REGEXP_EXTRACT_ALL(`raw` || ',', '\G( *(?:"[^"]*")+ *| *(?:[^ "\x2c][^\x2c]*)?)\x2c', 1) END END AS parts
    FROM TABLE(TUMBLE(TABLE `trips_files_0`, DESCRIPTOR(rt), INTERVAL '1' SECOND))
  )
);

CREATE TEMPORARY VIEW `trips_judged_2` AS
SELECT *,
  CASE WHEN `skip` THEN CAST(NULL AS STRING) WHEN problem IS NOT NULL THEN problem
    WHEN f0 IS NULL AND text_f0 IS NOT NULL THEN CAST('column "pickup": Flink cannot read "' AS STRING) || text_f0 || '" as TIMESTAMP'
    WHEN f1 IS NULL AND text_f1 IS NOT NULL THEN CAST('column "dropoff": Flink cannot read "' AS STRING) || text_f1 || '" as TIMESTAMP'
    WHEN f2 IS NULL AND text_f2 IS NOT NULL THEN CAST('column "lon": Flink cannot read "' AS STRING) || text_f2 || '" as DOUBLE'
    WHEN f3 IS NULL AND text_f3 IS NOT NULL THEN CAST('column "lat": Flink cannot read "' AS STRING) || text_f3 || '" as DOUBLE'
    WHEN f1 IS NULL THEN CAST('the event time is empty' AS STRING) END AS reason
FROM `trips_typed_1`;

CREATE TEMPORARY VIEW `trips_rejected_3` AS
SELECT streamd_file AS f0, CAST(NULL AS BIGINT) AS f1, `raw` AS f2, reason AS f3 FROM `trips_judged_2` WHERE reason IS NOT NULL;

CREATE TEMPORARY TABLE `trips_progress_4` (
  source_file STRING,
  cell BIGINT,
  lines BIGINT,
  newest BIGINT
) WITH (
  'connector' = 'filesystem',
  'path' = 'file:///project/.streamd/taxi/flink/live/clocks/0/progress',
  'format' = 'debezium-json',
  'debezium-json.encode.decimal-as-plain-number' = 'true',
  'sink.rolling-policy.check-interval' = '100 ms',
  'sink.rolling-policy.inactivity-interval' = '200 ms',
  'sink.rolling-policy.rollover-interval' = '10 s'
);

CREATE TEMPORARY TABLE `trips_ticks_5` (
  f0 TIMESTAMP(6),
  f1 TIMESTAMP(6),
  f2 DOUBLE,
  f3 DOUBLE,
  never BOOLEAN,
  rt TIMESTAMP(3),
  WATERMARK FOR rt AS rt
) WITH (
  'connector' = 'filesystem',
  'path' = 'file:///project/.streamd/taxi/flink/live/clocks/0/ticks',
  'format' = 'json',
  'source.monitor-interval' = '200 ms'
);

CREATE TEMPORARY VIEW `trips_6` AS
SELECT f0, f1, f2, f3, rt
FROM `trips_judged_2` WHERE NOT `skip` AND reason IS NULL
UNION ALL
(SELECT f0, f1, f2, f3, window_time AS rt FROM TABLE(TUMBLE(TABLE `trips_ticks_5`, DESCRIPTOR(rt), INTERVAL '1' SECOND)) WHERE never LIMIT 1);

CREATE TEMPORARY VIEW `hourly_trip_count_7` AS
SELECT c3 AS f0, c4 AS f1
FROM (
  SELECT c1 AS c3, c2 AS c4
  FROM (
    SELECT c1, CAST(COUNT(1) AS BIGINT) AS c2
    FROM (
      SELECT CAST(FLOOR(c0 TO HOUR) AS TIMESTAMP(6)) AS c1, rt
      FROM (
        SELECT f0 AS c0, rt
        FROM `trips_6`
      )
    )
    GROUP BY c1
  )
);

CREATE TEMPORARY VIEW `windowed_8` AS
SELECT c1, c2, rt
FROM (
  SELECT c0,
    CAST(TO_TIMESTAMP_LTZ((EXTRACT(EPOCH FROM FLOOR(c0 TO SECOND)) - MOD(EXTRACT(EPOCH FROM FLOOR(c0 TO SECOND)) + 1099511627400, CAST(600 AS BIGINT))) * 1000 + 0, 3) AS TIMESTAMP(6)) AS c1,
    CAST(TO_TIMESTAMP_LTZ((EXTRACT(EPOCH FROM FLOOR(c0 TO SECOND)) - MOD(EXTRACT(EPOCH FROM FLOOR(c0 TO SECOND)) + 1099511627400, CAST(600 AS BIGINT))) * 1000 + 600000, 3) AS TIMESTAMP(6)) AS c2,
    rt
  FROM (
    SELECT f1 AS c0, rt
    FROM `trips_6`
  )
);

CREATE TEMPORARY VIEW `trending_arrivals_9` AS
SELECT c4 AS f0, c5 AS f1, c6 AS f2
FROM (
  SELECT c1 AS c4, c2 AS c5, c3 AS c6
  FROM (
    SELECT MIN(c1) AS c1, MIN(c2) AS c2, CAST(COUNT(1) AS BIGINT) AS c3
    FROM TABLE(TUMBLE(TABLE `windowed_8`, DESCRIPTOR(rt), INTERVAL '0 00:10:00.000' DAY(3) TO SECOND))
    GROUP BY window_start, window_end
  )
);

CREATE TEMPORARY VIEW `trending_alerts_10` AS
SELECT c4 AS f0, c5 AS f1, c6 AS f2, c7 AS f3
FROM (
  SELECT c0 AS c4, c1 AS c5, c3 AS c6, c2 AS c7
  FROM (
    SELECT c0, c1, c2, c3
    FROM (
      SELECT c0, c1, c2, CAST(LAG(c2, 1) OVER (ORDER BY arrival) AS BIGINT) AS c3
      FROM (SELECT *, PROCTIME() AS arrival FROM (
        SELECT f0 AS c0, f1 AS c1, f2 AS c2
        FROM `trending_arrivals_9`
      ))
    )
    WHERE (CAST(c2 AS DECIMAL(21,1)) > CAST(CAST(1.5 AS DECIMAL(2,1)) * CAST(c3 AS DECIMAL(19,0)) AS DECIMAL(21,1)))
  )
);

CREATE TEMPORARY VIEW `region_trips_11` AS
SELECT c4 AS f0, c5 AS f1, rt
FROM (
  SELECT c3 AS c4, c0 AS c5, rt
  FROM (
    SELECT c0, c3, rt
    FROM (
      SELECT c0,
        CASE WHEN c1 BETWEEN CAST('-74.0145' AS DOUBLE) AND CAST('-74.0115' AS DOUBLE) AND c2 BETWEEN CAST('40.7125' AS DOUBLE) AND CAST('40.7155' AS DOUBLE) THEN CAST('goldman' AS STRING) WHEN c1 BETWEEN CAST('-74.0095' AS DOUBLE) AND CAST('-74.0055' AS DOUBLE) AND c2 BETWEEN CAST('40.719' AS DOUBLE) AND CAST('40.7225' AS DOUBLE) THEN CAST('citigroup' AS STRING) ELSE CAST(NULL AS STRING) END AS c3,
        rt
      FROM (
        SELECT f1 AS c0, f2 AS c1, f3 AS c2, rt
        FROM `trips_6`
      )
    )
    WHERE (c3 IS NOT NULL)
  )
);

CREATE TEMPORARY VIEW `windowed_12` AS
SELECT c0, c2, rt
FROM (
  SELECT c0,
    c1,
    CAST(TO_TIMESTAMP_LTZ((EXTRACT(EPOCH FROM FLOOR(c1 TO SECOND)) - MOD(EXTRACT(EPOCH FROM FLOOR(c1 TO SECOND)) + 1099511625600, CAST(3600 AS BIGINT))) * 1000 + 0, 3) AS TIMESTAMP(6)) AS c2,
    rt
  FROM (
    SELECT f0 AS c0, f1 AS c1, rt
    FROM `region_trips_11`
  )
);

CREATE TEMPORARY VIEW `region_trip_count_13` AS
SELECT c4 AS f0, c5 AS f1, c6 AS f2
FROM (
  SELECT c0 AS c4, c2 AS c5, c3 AS c6
  FROM (
    SELECT c0, MIN(c2) AS c2, CAST(COUNT(1) AS BIGINT) AS c3
    FROM TABLE(TUMBLE(TABLE `windowed_12`, DESCRIPTOR(rt), INTERVAL '0 01:00:00.000' DAY(3) TO SECOND))
    GROUP BY c0, window_start, window_end
  )
);

CREATE TEMPORARY VIEW `windowed_14` AS
SELECT c0, c2, c3, rt
FROM (
  SELECT c0,
    c1,
    CAST(TO_TIMESTAMP_LTZ((EXTRACT(EPOCH FROM FLOOR(c1 TO SECOND)) - MOD(EXTRACT(EPOCH FROM FLOOR(c1 TO SECOND)) + 1099511627400, CAST(600 AS BIGINT))) * 1000 + 0, 3) AS TIMESTAMP(6)) AS c2,
    CAST(TO_TIMESTAMP_LTZ((EXTRACT(EPOCH FROM FLOOR(c1 TO SECOND)) - MOD(EXTRACT(EPOCH FROM FLOOR(c1 TO SECOND)) + 1099511627400, CAST(600 AS BIGINT))) * 1000 + 600000, 3) AS TIMESTAMP(6)) AS c3,
    rt
  FROM (
    SELECT f0 AS c0, f1 AS c1, rt
    FROM `region_trips_11`
  )
);

CREATE TEMPORARY VIEW `region_arrivals_15` AS
SELECT c5 AS f0, c6 AS f1, c7 AS f2, c8 AS f3
FROM (
  SELECT c0 AS c5, c2 AS c6, c3 AS c7, c4 AS c8
  FROM (
    SELECT c0, MIN(c2) AS c2, MIN(c3) AS c3, CAST(COUNT(1) AS BIGINT) AS c4
    FROM TABLE(TUMBLE(TABLE `windowed_14`, DESCRIPTOR(rt), INTERVAL '0 00:10:00.000' DAY(3) TO SECOND))
    GROUP BY c0, window_start, window_end
  )
);

CREATE TEMPORARY VIEW `region_alerts_16` AS
SELECT c5 AS f0, c6 AS f1, c7 AS f2, c8 AS f3, c9 AS f4
FROM (
  SELECT c0 AS c5, c1 AS c6, c2 AS c7, c4 AS c8, c3 AS c9
  FROM (
    SELECT c0, c1, c2, c3, c4
    FROM (
      SELECT c0, c1, c2, c3, CAST(LAG(c3, 1) OVER (PARTITION BY c0 ORDER BY arrival) AS BIGINT) AS c4
      FROM (SELECT *, PROCTIME() AS arrival FROM (
        SELECT f0 AS c0, f1 AS c1, f2 AS c2, f3 AS c3
        FROM `region_arrivals_15`
      ))
    )
    WHERE (CAST(c3 AS DECIMAL(21,1)) > CAST(CAST(1.5 AS DECIMAL(2,1)) * CAST(c4 AS DECIMAL(19,0)) AS DECIMAL(21,1)))
  )
);

CREATE TEMPORARY VIEW `trips_rejected_17` AS
SELECT c0 AS f0, c1 AS f1, c2 AS f2, c3 AS f3
FROM (
  SELECT f0 AS c0, f1 AS c1, f2 AS c2, f3 AS c3
  FROM `trips_rejected_3`
);

CREATE TEMPORARY TABLE `staged_hourly_trip_count_18` (
  c0 TIMESTAMP(6),
  c1 BIGINT,
  salt DOUBLE
) WITH (
  'connector' = 'filesystem',
  'path' = 'file:///project/.streamd/taxi/flink/live/staged/0',
  'format' = 'debezium-json',
  'debezium-json.encode.decimal-as-plain-number' = 'true',
  'sink.rolling-policy.check-interval' = '100 ms',
  'sink.rolling-policy.inactivity-interval' = '200 ms',
  'sink.rolling-policy.rollover-interval' = '10 s'
);

CREATE TEMPORARY TABLE `staged_region_trip_count_19` (
  c0 STRING,
  c1 TIMESTAMP(6),
  c2 BIGINT,
  salt DOUBLE
) WITH (
  'connector' = 'filesystem',
  'path' = 'file:///project/.streamd/taxi/flink/live/staged/1',
  'format' = 'parquet',
  'parquet.utc-timezone' = 'true',
  'parquet.write.int64.timestamp' = 'true',
  'parquet.timestamp.time.unit' = 'micros'
);

CREATE TEMPORARY TABLE `staged_trending_arrivals_20` (
  c0 TIMESTAMP(6),
  c1 TIMESTAMP(6),
  c2 BIGINT,
  salt DOUBLE
) WITH (
  'connector' = 'filesystem',
  'path' = 'file:///project/.streamd/taxi/flink/live/staged/2',
  'format' = 'parquet',
  'parquet.utc-timezone' = 'true',
  'parquet.write.int64.timestamp' = 'true',
  'parquet.timestamp.time.unit' = 'micros'
);

CREATE TEMPORARY TABLE `staged_trending_alerts_21` (
  c0 TIMESTAMP(6),
  c1 TIMESTAMP(6),
  c2 BIGINT,
  c3 BIGINT,
  salt DOUBLE
) WITH (
  'connector' = 'filesystem',
  'path' = 'file:///project/.streamd/taxi/flink/live/staged/3',
  'format' = 'parquet',
  'parquet.utc-timezone' = 'true',
  'parquet.write.int64.timestamp' = 'true',
  'parquet.timestamp.time.unit' = 'micros'
);

CREATE TEMPORARY TABLE `staged_region_alerts_22` (
  c0 STRING,
  c1 TIMESTAMP(6),
  c2 TIMESTAMP(6),
  c3 BIGINT,
  c4 BIGINT,
  salt DOUBLE
) WITH (
  'connector' = 'filesystem',
  'path' = 'file:///project/.streamd/taxi/flink/live/staged/4',
  'format' = 'parquet',
  'parquet.utc-timezone' = 'true',
  'parquet.write.int64.timestamp' = 'true',
  'parquet.timestamp.time.unit' = 'micros'
);

CREATE TEMPORARY TABLE `staged_trips_rejected_23` (
  c0 STRING,
  c1 BIGINT,
  c2 STRING,
  c3 STRING,
  salt DOUBLE
) WITH (
  'connector' = 'filesystem',
  'path' = 'file:///project/.streamd/taxi/flink/live/staged/5',
  'format' = 'parquet',
  'parquet.utc-timezone' = 'true',
  'parquet.write.int64.timestamp' = 'true',
  'parquet.timestamp.time.unit' = 'micros'
);

EXECUTE STATEMENT SET BEGIN
INSERT INTO `trips_progress_4` SELECT /*+ STATE_TTL('t' = '1d') */ streamd_file, cell, COUNT(*), MAX(EXTRACT(EPOCH FROM FLOOR(happened TO SECOND))) FROM (SELECT streamd_file, happened, CASE WHEN NOT `skip` AND reason IS NULL THEN (EXTRACT(EPOCH FROM FLOOR(happened TO SECOND)) - MOD(EXTRACT(EPOCH FROM FLOOR(happened TO SECOND)) + 1099511627400, CAST(600 AS BIGINT))) END AS cell FROM (SELECT *, f1 AS happened FROM `trips_judged_2` WHERE counted)) AS t GROUP BY streamd_file, cell;
INSERT INTO `staged_hourly_trip_count_18` SELECT f0, f1, RAND() FROM `hourly_trip_count_7`;
INSERT INTO `staged_region_trip_count_19` SELECT f0, f1, f2, RAND() FROM `region_trip_count_13`;
INSERT INTO `staged_trending_arrivals_20` SELECT f0, f1, f2, RAND() FROM `trending_arrivals_9`;
INSERT INTO `staged_trending_alerts_21` SELECT f0, f1, f2, f3, RAND() FROM `trending_alerts_10`;
INSERT INTO `staged_region_alerts_22` SELECT f0, f1, f2, f3, f4, RAND() FROM `region_alerts_16`;
INSERT INTO `staged_trips_rejected_23` SELECT f0, f1, f2, f3, RAND() FROM `trips_rejected_17`;
END;
