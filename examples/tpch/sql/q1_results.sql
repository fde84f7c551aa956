-- How many line items were shipped on the date.
SELECT count(*) AS line_items
FROM lineitem
WHERE l_shipdate = DATE '${date}'
