-- Line items shipped each month to customers in the United States and Canada.
SELECT n_nationkey, n_name, strftime(l_shipdate, '%Y-%m') AS ship_month, count(*) AS line_items
FROM lineitem
JOIN orders ON o_orderkey = l_orderkey
JOIN customer ON c_custkey = o_custkey
JOIN nation ON n_nationkey = c_nationkey
WHERE n_name IN ('UNITED STATES', 'CANADA')
GROUP BY n_nationkey, n_name, ship_month
ORDER BY n_nationkey, ship_month
