-- The clerks of the first 20 orders with an item shipped on the date.
SELECT o_orderkey, o_clerk
FROM orders
WHERE o_orderkey IN (SELECT l_orderkey FROM lineitem WHERE l_shipdate = DATE '${date}')
ORDER BY o_orderkey
LIMIT 20
