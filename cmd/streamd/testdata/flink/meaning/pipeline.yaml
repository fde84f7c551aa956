# Queries on which Flink's own meaning differs from streamd's.
name: meaning
vars: {output: out}
sources:
  v:
    path: in/v
    columns:
      {id: integer, g: {type: varchar, names: [grp]}, i: integer, b: bigint, d: double, m: "decimal(9,2)", s: varchar,
       t: timestamp, day: date, ok: boolean}
  other: {path: "in/oth*.csv"}
  parts: {path: in/parts}
  events:
    path: in/events.jsonl
    columns: {id: bigint, user_name: varchar, amount: "decimal(20,2)", at: timestamptz, tags: {type: varchar, optional: true}}
regions:
  "it's": {polygon: [[0, 0], [7, 0], [7, 3], [2, 6]]}
  box: {lon: [-10, 200], lat: [-3, 2]}
queries:
  copied: SELECT *, NULL AS nothing, 'a`b''c\d' || chr(10) AS "odd `name" FROM v
  numbers: |
    SELECT id, i / 2 AS a, i // 2 AS b2, i % 4 AS c, b * i - 1 AS e, d / i AS f, m * m + i AS h, m / 3 AS j, -m AS k, abs(i) AS l,
           round(d) AS n, round(d, 2) AS o, round(m, 1) AS p, floor(m) AS q, ceil(d) AS r, d > 1 AS u, d = d AS w, sign(m) AS x,
           greatest(i, b, NULL) AS y, coalesce(i, b, 0) AS z, nullif(i, 7) AS aa, i IN (7, 3, NULL) AS ab, m % 2 AS ac,
           i IS DISTINCT FROM b AS ad, sqrt(abs(i)) AS ae, REGION(i, d) AS region
    FROM v
  casts: |
    SELECT id, TRY_CAST(d AS INTEGER) AS a, m::INTEGER AS c, TRY_CAST(b AS INTEGER) AS e, TRY_CAST(s AS INTEGER) AS f, m::VARCHAR AS h,
           TRY_CAST(s AS DECIMAL(4,0)) AS j, TRY_CAST(s AS DOUBLE) AS k, t::VARCHAR AS l, t::DATE AS n, day::TIMESTAMP AS o, ok::VARCHAR AS p,
           ok::INTEGER AS q, i::BOOLEAN AS r, m::DOUBLE AS u, t::TIMESTAMPTZ AS w, TRY_CAST(m AS DECIMAL(2,1)) AS x, day::VARCHAR::DATE AS y
    FROM v
  texts: |
    SELECT id, upper(s) AS a, length(s) AS c, substring(s, 2, 3) AS e, left(s, 2) AS f, right(s, 2) AS h, lpad(s, 9, 'xy') AS j,
           split_part(s, ',', 2) AS k, trim(s, 'pn') AS l, s LIKE '%\x' AS n, s ILIKE 'P_a%' AS o, concat(s, NULL, i) AS p, s || g AS q,
           replace(s, 'l', '$1') AS r, strpos(s, 'l') AS u, starts_with(s, '') AS w, md5(s) AS x, concat_ws('-', g, s) AS y,
           CASE WHEN ok THEN 'yes' ELSE 'n' END AS z, s < 'b' AS aa, g IN ('a', 'bb') AS ab
    FROM v
  times: |
    SELECT id, date_trunc('hour', t) AS a, date_trunc('week', t) AS c, date_trunc('quarter', day) AS e, year(t) AS f, dayofweek(t) AS h,
           isodow(day) AS j, week(day) AS k, hour(t) AS l, second(t) AS n, day + 1 AS o, day - DATE '2000-01-01' AS p,
           day + INTERVAL 1 MONTH AS q, t - INTERVAL '36 hours' AS r, strftime(t, '%Y/%m/%d it''s %H:%M') AS u,
           date_diff('month', day, t) AS w, date_diff('day', day, t) AS x, time_bucket(INTERVAL 7 MINUTE, t) AS y, day(t) AS z
    FROM v
  grouped: |
    SELECT g, count(*) AS a, count(DISTINCT b) AS c, sum(i) AS e, avg(i) AS f, min(s) AS h, max(t) AS j, sum(m) FILTER (WHERE ok) AS k,
           bool_or(ok) AS l, count_if(ok) AS n
    FROM v GROUP BY g
  tumbled: SELECT window_start, window_end, count(*) AS n FROM TUMBLE(v, t, INTERVAL 10 MINUTE) GROUP BY ALL
  hopped: SELECT id, window_start, window_end FROM HOP(v, t, INTERVAL 4 MINUTE, INTERVAL 10 MINUTE)
  ranked: |
    SELECT id, rank() OVER (ORDER BY i) AS a, row_number() OVER (PARTITION BY g ORDER BY i DESC, id) AS c, lag(s) OVER (ORDER BY id) AS e,
           sum(m) OVER (ORDER BY id ROWS 1 PRECEDING) AS f, count(i) OVER (PARTITION BY g) AS h, sum(i) OVER (ORDER BY g) AS j
    FROM v
  top: SELECT id FROM v ORDER BY i DESC, id LIMIT 4 OFFSET 1
  outer_join: SELECT id, w FROM v FULL JOIN other ON k = i AND w <> 'y'
  subqueries: |
    SELECT id, i IN (SELECT k FROM other) AS a, EXISTS (FROM other WHERE k = b) AS c, (SELECT w FROM other WHERE k = i AND w > 'x') AS e
    FROM v
  anti: SELECT id FROM v WHERE NOT EXISTS (FROM other WHERE k = i AND w > g) UNION SELECT k FROM other
  rejected: SELECT count(*) AS n FROM v_rejected
sinks:
  copied: {path: "${output}/copied", partition_by: [g]}
  numbers: {path: "${output}/numbers"}
  casts: {path: "${output}/casts"}
  texts: {path: "${output}/texts", format: csv}
  times: {path: "${output}/times", format: json}
  grouped: {path: "${output}/grouped"}
  tumbled: {path: "${output}/tumbled"}
  hopped: {path: "${output}/hopped"}
  ranked: {path: "${output}/ranked"}
  top: {path: "${output}/top"}
  outer_join: {path: "${output}/outer_join"}
  subqueries: {path: "${output}/subqueries"}
  anti: {path: "${output}/anti"}
  rejected: {path: "${output}/rejected"}
  parts: {path: "${output}/parts"}
  events: {path: "${output}/events"}
