# The live operators that taxi does not use. Sales arrive as Parquet, and shops as CSV.
name: live
vars: {output: out}
sources:
  sales: {path: in/sales, columns: {id: bigint, shop: bigint, amount: "decimal(9,2)", t: timestamp}, event_time: t, watermark: 1m}
  shops: {path: in/shops, columns: {shop: bigint, city: varchar}}
queries:
  hopped: SELECT shop, window_start, window_end, sum(amount) AS total FROM HOP(sales, t, INTERVAL 4 MINUTE, INTERVAL 12 MINUTE) GROUP BY ALL
  joined: SELECT id, city FROM sales JOIN shops USING (shop)
  cities: SELECT city, count(*) AS n, avg(amount) AS mean FROM sales LEFT JOIN shops USING (shop) GROUP BY city
  best: SELECT shop, id, amount FROM sales QUALIFY row_number() OVER (PARTITION BY shop ORDER BY amount DESC, id) <= 2
  top: SELECT shop, sum(amount) AS total FROM sales GROUP BY shop ORDER BY total DESC, shop LIMIT 3
sinks:
  hopped: {path: "${output}/hopped", roll_every: 1s}
  joined: {path: "${output}/joined"}
  cities: {path: "${output}/cities"}
  best: {path: "${output}/best"}
  top: {path: "${output}/top"}
