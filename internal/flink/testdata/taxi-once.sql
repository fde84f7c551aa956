SET 'execution.runtime-mode' = 'batch';
SET 'restart-strategy.failure-rate.delay' = '10 s';
SET 'restart-strategy.failure-rate.failure-rate-interval' = '10 min';
SET 'restart-strategy.failure-rate.max-failures-per-interval' = '3';
SET 'restart-strategy.type' = 'failure-rate';
SET 'table.exec.legacy-cast-behaviour' = 'DISABLED';
SET 'table.local-time-zone' = 'UTC';
SET 'table.optimizer.adaptive-broadcast-join.strategy' = 'NONE';
SET 'table.optimizer.reuse-optimize-block-with-digest-enabled' = 'true';
SET 'table.optimizer.skewed-join-optimization.strategy' = 'NONE';

CREATE TEMPORARY TABLE `trips_files_0` (
  streamd_file STRING METADATA FROM 'file.path',
  `raw` STRING
) WITH (
  'connector' = 'filesystem',
  'path' = 'file:///project/drops',
  'format' = 'raw',
  'source.path.regex-pattern' = '(?!^(/project/drops(/.*)?/([._][^/]*|~\$[^/]*|[^/]*\.(?i:tmp|part|partial|filepart|crdownload|_COPYING_))(/.*)?|.*/(?i:(readme|license|notice)(\.txt)?)[-._\d]*(\.gz|\.zst)?|.*/([^/]*[-_.])?(?i:(manifest|metadata|schema|datapackage)\.json)[-._\d]*(\.gz|\.zst)?)$)(?=^(.*/([^/.]+|[^/]*\.(?i:csv|tsv|psv|tbl|json|jsonl|ndjson|parquet|parq|pq|txt|log|dat))[-._\d]*(\.gz|\.zst)?)$)^(/project/drops(/[^/._][^/]*)*)$'
);

CREATE TEMPORARY VIEW `trips_typed_1` AS
SELECT streamd_file, `raw`, `raw` <> '' AS counted, (REGEXP(`raw`, '^[ \x{2c}]*\z') OR `raw` IN (CAST('lpep_dropoff_datetime,lpep_pickup_datetime' AS STRING), CAST('vendor,Pickup_DateTime,dropoff_datetime,end_lon,end_lat' AS STRING))) AS `skip`, texts[5] AS problem,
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
    CASE WHEN REGEXP(parts[CASE WHEN ARRAY_CONTAINS(ARRAY[CAST('/project/drops/green.csv' AS STRING)], streamd_file) THEN 1 ELSE 3 END], '^[ "]*(?:|NULL|\\N|null|Null|\(null\)|NA|na|N/A|n/a|#N/A|<NA>|None|nil|NaT)[ "]*\z') THEN CAST(NULL AS STRING) ELSE BTRIM(parts[CASE WHEN ARRAY_CONTAINS(ARRAY[CAST('/project/drops/green.csv' AS STRING)], streamd_file) THEN 1 ELSE 3 END], ' "') END,
    CASE WHEN REGEXP(parts[CASE WHEN ARRAY_CONTAINS(ARRAY[CAST('/project/drops/green.csv' AS STRING)], streamd_file) THEN 1048576 ELSE 4 END], '^[ "]*(?:|NULL|\\N|null|Null|\(null\)|NA|na|N/A|n/a|#N/A|<NA>|None|nil|NaT)[ "]*\z') THEN CAST(NULL AS STRING) ELSE BTRIM(parts[CASE WHEN ARRAY_CONTAINS(ARRAY[CAST('/project/drops/green.csv' AS STRING)], streamd_file) THEN 1048576 ELSE 4 END], ' "') END,
    CASE WHEN REGEXP(parts[CASE WHEN ARRAY_CONTAINS(ARRAY[CAST('/project/drops/green.csv' AS STRING)], streamd_file) THEN 1048576 ELSE 5 END], '^[ "]*(?:|NULL|\\N|null|Null|\(null\)|NA|na|N/A|n/a|#N/A|<NA>|None|nil|NaT)[ "]*\z') THEN CAST(NULL AS STRING) ELSE BTRIM(parts[CASE WHEN ARRAY_CONTAINS(ARRAY[CAST('/project/drops/green.csv' AS STRING)], streamd_file) THEN 1048576 ELSE 5 END], ' "') END,
    CASE WHEN CARDINALITY(parts) < CASE WHEN ARRAY_CONTAINS(ARRAY[CAST('/project/drops/green.csv' AS STRING)], streamd_file) THEN 2 ELSE 5 END THEN 'the line has ' || CAST(CARDINALITY(parts) AS STRING) || ' readable fields, not ' || CAST(CASE WHEN ARRAY_CONTAINS(ARRAY[CAST('/project/drops/green.csv' AS STRING)], streamd_file) THEN 2 ELSE 5 END AS STRING) WHEN CARDINALITY(parts) > CASE WHEN ARRAY_CONTAINS(ARRAY[CAST('/project/drops/green.csv' AS STRING)], streamd_file) THEN 2 ELSE 5 END AND BTRIM(ARRAY_JOIN(ARRAY_SLICE(parts, CASE WHEN ARRAY_CONTAINS(ARRAY[CAST('/project/drops/green.csv' AS STRING)], streamd_file) THEN 2 ELSE 5 END + 1), ''), ' "') <> '' THEN 'the line has ' || CAST(CARDINALITY(parts) AS STRING) || ' readable fields, not ' || CAST(CASE WHEN ARRAY_CONTAINS(ARRAY[CAST('/project/drops/green.csv' AS STRING)], streamd_file) THEN 2 ELSE 5 END AS STRING) END
  ] END AS texts
  FROM (
    SELECT *, CASE WHEN RAND() < 2 THEN CASE WHEN INSTR(`raw`, '"') = 0 THEN SPLIT(`raw`, ',') ELSE REGEXP_EXTRACT_ALL(`raw` || ',', '\G( *(?:"[^"]*")+ *| *(?:[^ "\x2c][^\x2c]*)?)\x2c', 1) END END AS parts
    FROM `trips_files_0`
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

CREATE TEMPORARY VIEW `trips_4` AS
SELECT f0, f1, f2, f3
FROM `trips_judged_2` WHERE NOT `skip` AND reason IS NULL;

CREATE TEMPORARY VIEW `hourly_trip_count_5` AS
SELECT c3 AS f0, c4 AS f1
FROM (
  SELECT c1 AS c3, c2 AS c4
  FROM (
    SELECT c1, CAST(COUNT(1) AS BIGINT) AS c2
    FROM (
      SELECT CAST(FLOOR(c0 TO HOUR) AS TIMESTAMP(6)) AS c1
      FROM (
        SELECT f0 AS c0
        FROM `trips_4`
      )
    )
    GROUP BY c1
  )
);

CREATE TEMPORARY VIEW `trending_arrivals_6` AS
SELECT c4 AS f0, c5 AS f1, c6 AS f2
FROM (
  SELECT c1 AS c4, c2 AS c5, c3 AS c6
  FROM (
    SELECT c1, c2, CAST(COUNT(1) AS BIGINT) AS c3
    FROM (
      SELECT c0,
        CAST(TO_TIMESTAMP_LTZ((EXTRACT(EPOCH FROM FLOOR(c0 TO SECOND)) - MOD(EXTRACT(EPOCH FROM FLOOR(c0 TO SECOND)) + 1099511627400, CAST(600 AS BIGINT))) * 1000 + 0, 3) AS TIMESTAMP(6)) AS c1,
        CAST(TO_TIMESTAMP_LTZ((EXTRACT(EPOCH FROM FLOOR(c0 TO SECOND)) - MOD(EXTRACT(EPOCH FROM FLOOR(c0 TO SECOND)) + 1099511627400, CAST(600 AS BIGINT))) * 1000 + 600000, 3) AS TIMESTAMP(6)) AS c2
      FROM (
        SELECT f1 AS c0
        FROM `trips_4`
      )
    )
    GROUP BY c1, c2
  )
);

CREATE TEMPORARY VIEW `trending_alerts_7` AS
SELECT c4 AS f0, c5 AS f1, c6 AS f2, c7 AS f3
FROM (
  SELECT c0 AS c4, c1 AS c5, c3 AS c6, c2 AS c7
  FROM (
    SELECT c0, c1, c2, c3
    FROM (
      SELECT c0, c1, c2, CASE WHEN RAND() < 2 THEN CAST(LAG(c2, 1) OVER (ORDER BY c0 NULLS LAST) AS BIGINT) END AS c3
      FROM (
        SELECT f0 AS c0, f1 AS c1, f2 AS c2
        FROM `trending_arrivals_6`
      )
    )
    WHERE (CAST(c2 AS DECIMAL(21,1)) > CAST(CAST(1.5 AS DECIMAL(2,1)) * CAST(c3 AS DECIMAL(19,0)) AS DECIMAL(21,1)))
  )
);

CREATE TEMPORARY VIEW `region_trips_8` AS
SELECT c4 AS f0, c5 AS f1
FROM (
  SELECT c3 AS c4, c0 AS c5
  FROM (
    SELECT c0, c3
    FROM (
      SELECT c0,
        CASE WHEN c1 BETWEEN CAST('-74.0145' AS DOUBLE) AND CAST('-74.0115' AS DOUBLE) AND c2 BETWEEN CAST('40.7125' AS DOUBLE) AND CAST('40.7155' AS DOUBLE) THEN CAST('goldman' AS STRING) WHEN c1 BETWEEN CAST('-74.0095' AS DOUBLE) AND CAST('-74.0055' AS DOUBLE) AND c2 BETWEEN CAST('40.719' AS DOUBLE) AND CAST('40.7225' AS DOUBLE) THEN CAST('citigroup' AS STRING) ELSE CAST(NULL AS STRING) END AS c3
      FROM (
        SELECT f1 AS c0, f2 AS c1, f3 AS c2
        FROM `trips_4`
      )
    )
    WHERE (c3 IS NOT NULL)
  )
);

CREATE TEMPORARY VIEW `region_trip_count_9` AS
SELECT c4 AS f0, c5 AS f1, c6 AS f2
FROM (
  SELECT c0 AS c4, c2 AS c5, c3 AS c6
  FROM (
    SELECT c0, c2, CAST(COUNT(1) AS BIGINT) AS c3
    FROM (
      SELECT c0,
        c1,
        CAST(TO_TIMESTAMP_LTZ((EXTRACT(EPOCH FROM FLOOR(c1 TO SECOND)) - MOD(EXTRACT(EPOCH FROM FLOOR(c1 TO SECOND)) + 1099511625600, CAST(3600 AS BIGINT))) * 1000 + 0, 3) AS TIMESTAMP(6)) AS c2
      FROM (
        SELECT f0 AS c0, f1 AS c1
        FROM `region_trips_8`
      )
    )
    GROUP BY c0, c2
  )
);

CREATE TEMPORARY VIEW `region_alerts_10` AS
SELECT c6 AS f0, c7 AS f1, c8 AS f2, c9 AS f3, c10 AS f4
FROM (
  SELECT c0 AS c6, c2 AS c7, c3 AS c8, c5 AS c9, c4 AS c10
  FROM (
    SELECT c0, c2, c3, c4, c5
    FROM (
      SELECT c0,
        c2,
        c3,
        c4,
        CASE WHEN RAND() < 2 THEN CAST(LAG(c4, 1) OVER (PARTITION BY c0 ORDER BY c2 NULLS LAST) AS BIGINT) END AS c5
      FROM (
        SELECT c0, c2, c3, CAST(COUNT(1) AS BIGINT) AS c4
        FROM (
          SELECT c0,
            c1,
            CAST(TO_TIMESTAMP_LTZ((EXTRACT(EPOCH FROM FLOOR(c1 TO SECOND)) - MOD(EXTRACT(EPOCH FROM FLOOR(c1 TO SECOND)) + 1099511627400, CAST(600 AS BIGINT))) * 1000 + 0, 3) AS TIMESTAMP(6)) AS c2,
            CAST(TO_TIMESTAMP_LTZ((EXTRACT(EPOCH FROM FLOOR(c1 TO SECOND)) - MOD(EXTRACT(EPOCH FROM FLOOR(c1 TO SECOND)) + 1099511627400, CAST(600 AS BIGINT))) * 1000 + 600000, 3) AS TIMESTAMP(6)) AS c3
          FROM (
            SELECT f0 AS c0, f1 AS c1
            FROM `region_trips_8`
          )
        )
        GROUP BY c0, c2, c3
      )
    )
    WHERE (CAST(c4 AS DECIMAL(21,1)) > CAST(CAST(1.5 AS DECIMAL(2,1)) * CAST(c5 AS DECIMAL(19,0)) AS DECIMAL(21,1)))
  )
);

CREATE TEMPORARY VIEW `trips_rejected_11` AS
SELECT c0 AS f0, c1 AS f1, c2 AS f2, c3 AS f3
FROM (
  SELECT f0 AS c0, f1 AS c1, f2 AS c2, f3 AS c3
  FROM `trips_rejected_3`
);

CREATE TEMPORARY TABLE `staged_hourly_trip_count_12` (
  c0 TIMESTAMP(6),
  c1 BIGINT
) WITH (
  'connector' = 'filesystem',
  'path' = 'file:///project/.streamd/taxi/flink/once/staged/0',
  'format' = 'parquet',
  'parquet.utc-timezone' = 'true',
  'parquet.write.int64.timestamp' = 'true',
  'parquet.timestamp.time.unit' = 'micros'
);

CREATE TEMPORARY TABLE `staged_region_trip_count_13` (
  c0 STRING,
  c1 TIMESTAMP(6),
  c2 BIGINT
) WITH (
  'connector' = 'filesystem',
  'path' = 'file:///project/.streamd/taxi/flink/once/staged/1',
  'format' = 'parquet',
  'parquet.utc-timezone' = 'true',
  'parquet.write.int64.timestamp' = 'true',
  'parquet.timestamp.time.unit' = 'micros'
);

CREATE TEMPORARY TABLE `staged_trending_arrivals_14` (
  c0 TIMESTAMP(6),
  c1 TIMESTAMP(6),
  c2 BIGINT
) WITH (
  'connector' = 'filesystem',
  'path' = 'file:///project/.streamd/taxi/flink/once/staged/2',
  'format' = 'parquet',
  'parquet.utc-timezone' = 'true',
  'parquet.write.int64.timestamp' = 'true',
  'parquet.timestamp.time.unit' = 'micros'
);

CREATE TEMPORARY TABLE `staged_trending_alerts_15` (
  c0 TIMESTAMP(6),
  c1 TIMESTAMP(6),
  c2 BIGINT,
  c3 BIGINT
) WITH (
  'connector' = 'filesystem',
  'path' = 'file:///project/.streamd/taxi/flink/once/staged/3',
  'format' = 'parquet',
  'parquet.utc-timezone' = 'true',
  'parquet.write.int64.timestamp' = 'true',
  'parquet.timestamp.time.unit' = 'micros'
);

CREATE TEMPORARY TABLE `staged_region_alerts_16` (
  c0 STRING,
  c1 TIMESTAMP(6),
  c2 TIMESTAMP(6),
  c3 BIGINT,
  c4 BIGINT
) WITH (
  'connector' = 'filesystem',
  'path' = 'file:///project/.streamd/taxi/flink/once/staged/4',
  'format' = 'parquet',
  'parquet.utc-timezone' = 'true',
  'parquet.write.int64.timestamp' = 'true',
  'parquet.timestamp.time.unit' = 'micros'
);

CREATE TEMPORARY TABLE `staged_trips_rejected_17` (
  c0 STRING,
  c1 BIGINT,
  c2 STRING,
  c3 STRING
) WITH (
  'connector' = 'filesystem',
  'path' = 'file:///project/.streamd/taxi/flink/once/staged/5',
  'format' = 'parquet',
  'parquet.utc-timezone' = 'true',
  'parquet.write.int64.timestamp' = 'true',
  'parquet.timestamp.time.unit' = 'micros'
);

CREATE TEMPORARY TABLE `receipt_18` (
  present INT
) WITH (
  'connector' = 'filesystem',
  'path' = 'file:///project/.streamd/taxi/flink/once/receipt',
  'format' = 'json'
);

EXECUTE STATEMENT SET BEGIN
INSERT INTO `staged_hourly_trip_count_12` SELECT f0, f1 FROM `hourly_trip_count_5`;
INSERT INTO `staged_region_trip_count_13` SELECT f0, f1, f2 FROM `region_trip_count_9`;
INSERT INTO `staged_trending_arrivals_14` SELECT f0, f1, f2 FROM `trending_arrivals_6`;
INSERT INTO `staged_trending_alerts_15` SELECT f0, f1, f2, f3 FROM `trending_alerts_7`;
INSERT INTO `staged_region_alerts_16` SELECT f0, f1, f2, f3, f4 FROM `region_alerts_10`;
INSERT INTO `staged_trips_rejected_17` SELECT f0, f1, f2, f3 FROM `trips_rejected_11`;
INSERT INTO `receipt_18` VALUES (1);
END;
