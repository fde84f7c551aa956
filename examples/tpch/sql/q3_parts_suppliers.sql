-- The part and supplier of each line item.
SELECT l_orderkey, p_name, s_name
FROM lineitem
JOIN part ON p_partkey = l_partkey
JOIN supplier ON s_suppkey = l_suppkey
