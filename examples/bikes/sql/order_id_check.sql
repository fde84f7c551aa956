-- An OrderID can be missing from a line, or from the run of numbers.
SELECT count(*) AS order_lines,
       count(*) - count(OrderID) AS lines_without_id,
       coalesce(max(OrderID) - min(OrderID) + 1 - count(DISTINCT OrderID), 0) AS skipped_ids
FROM fact_orders
