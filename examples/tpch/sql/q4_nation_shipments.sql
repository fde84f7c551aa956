-- Line items by the customer's nation.
SELECT n_nationkey, n_name, count(*) AS line_items
FROM lineitem
JOIN orders ON o_orderkey = l_orderkey
JOIN customer ON c_custkey = o_custkey
JOIN nation ON n_nationkey = c_nationkey
GROUP BY n_nationkey, n_name
ORDER BY line_items DESC, n_name
