-- The 10 richest orders placed before April 1995, by their items shipped after 1 March.
SELECT c_name, o_orderkey, sum(l_extendedprice * (1 - l_discount)) AS revenue, o_shippriority
FROM lineitem
JOIN orders ON o_orderkey = l_orderkey
JOIN customer ON c_custkey = o_custkey
WHERE o_orderdate < DATE '1995-04-01'
  AND l_shipdate > DATE '1995-03-01'
GROUP BY c_name, o_orderkey, o_shippriority
ORDER BY revenue DESC, o_orderkey
LIMIT 10
