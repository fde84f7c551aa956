-- Totals and means of the items shipped on the date.
SELECT l_returnflag, l_linestatus,
       sum(l_quantity) AS sum_quantity,
       sum(l_extendedprice) AS sum_price,
       sum(l_discount) AS sum_discount,
       count(*) AS line_items,
       avg(l_extendedprice) AS avg_price,
       avg(l_quantity) AS avg_quantity
FROM lineitem
WHERE l_shipdate = DATE '${date}'
GROUP BY l_returnflag, l_linestatus
ORDER BY l_returnflag, l_linestatus
