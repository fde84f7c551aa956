# Every type in every format. The benchmark suite `hive` has Spark run this pipeline's statements.
queries:
  everything: |
    SELECT n, truth, small, large, ratio, cents, huge, words, bytes, born, wall, instant, span,
           NULL AS absent, n AS "select", n AS "Größe (`cm`)", n AS "a,b"
    FROM (VALUES
      (1, true, (-2147483648)::INTEGER, 9223372036854775807, 0.1::DOUBLE, -1.50::DECIMAL(9,2),
       '-9999999999999999999999999999999999.0001'::DECIMAL(38,4), 'São "Paulo", a\b', '\x00a'::BLOB, DATE '1900-03-01',
       TIMESTAMP '1969-12-31 23:59:59.999999', TIMESTAMPTZ '2024-03-10 02:30:00+02', INTERVAL 1 DAY),
      (2, false, 0, 0, '-inf'::DOUBLE, 0, 0, 'a/b: 5% = x', 'b'::BLOB, DATE '2024-02-29',
       TIMESTAMP '2024-03-10 02:30:00', TIMESTAMPTZ '1970-01-01 00:00:00+00', INTERVAL 90 MINUTE),
      (2, false, 1, 1, 'nan'::DOUBLE, 1, 1, 'words', NULL, NULL, NULL, NULL, NULL),
      (3, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL)
    ) AS t (n, truth, small, large, ratio, cents, huge, words, bytes, born, wall, instant, span)
  by_keys: SELECT n, truth, cents, words, born, wall FROM everything
sinks:
  as_parquet: {from: everything, path: out/as_parquet}
  as_csv: {from: everything, path: out/as_csv, format: csv, partition_by: [n]}
  as_json: {from: everything, path: out/as_json, format: json, mode: changelog}
  by_keys: {path: out/by_keys, partition_by: [words, born, truth, cents, wall]}
  one_file: {from: by_keys, path: out/one.csv}
  awkward_key: {from: everything, path: out/awkward, partition_by: ["a,b"]}
  printed: {from: by_keys, type: stdout}
