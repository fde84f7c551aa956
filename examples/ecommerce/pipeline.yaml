# yaml-language-server: $schema=pipeline.schema.json
# A shop's customers and orders are checked, repaired and summed up. A row that cannot be repaired
# is set aside with the rules that it broke, and the quality report counts every rule.
name: ecommerce

vars:
  input: data
  output: out

sources: # the keys' types are inferred, so they may be numbers or codes
  customers:
    path: ${input}/customers.csv
    types: {phone: varchar, email: varchar, city: varchar, country: varchar,
            registration_date: date, total_spent: "decimal(14,2)"}
    subject: customer_id # for `streamd forget`
    personal: [first_name, last_name, email, phone, city]
  orders:
    path: ${input}/orders.csv
    types: {order_date: date, quantity: bigint, unit_price: "decimal(14,4)", total_amount: "decimal(18,2)",
            order_status: varchar, shipping_country: varchar}
    subject: customer_id

queries:
  customers_valid:
    file: sql/customers_valid.sql
    expect:
      has_phone: {not_null: [phone], note: becomes Unknown}
      has_city: {not_null: [city], note: becomes Unknown}
      complete: {not_null: [customer_id, registration_date, total_spent], action: set_aside}
      spend_not_negative: {condition: total_spent >= 0 OR total_spent IS NULL, action: set_aside}
  customers_latest:
    file: sql/customers_latest.sql
    expect:
      latest_of_email: {condition: is_latest, action: set_aside, note: its orders go to the latest registration}
  customers_clean:
    file: sql/customers_clean.sql
    expect:
      unique_key: {unique: [customer_id], action: fail}
  customers_set_aside: |
    SELECT * FROM customers_valid_set_aside
    UNION ALL
    SELECT * EXCLUDE (is_latest) FROM customers_latest_set_aside
  successors: {file: sql/successors.sql}

  orders_valid:
    file: sql/orders_valid.sql
    expect:
      has_status: {not_null: [order_status], note: becomes Pending}
      has_shipping_country: {not_null: [shipping_country], note: "becomes the customer's country, or Unknown"}
      total_is_right:
        condition: (total_amount = round(quantity * unit_price, 2)) IS NOT FALSE
        note: is recomputed
      complete: {not_null: [order_id, customer_id, order_date, quantity, unit_price, total_amount], action: set_aside}
      quantity_positive: {condition: quantity > 0 OR quantity IS NULL, action: set_aside}
      price_positive: {condition: unit_price > 0 OR unit_price IS NULL, action: set_aside}
      customer_kept:
        condition: kept_id IS NOT NULL OR customer_id IS NULL
        action: set_aside
        note: its customer is unknown or was set aside
  orders_clean:
    file: sql/orders_clean.sql
    expect:
      unique_key: {unique: [order_id], action: fail}
      has_customer: {references: customers_clean, columns: [customer_id], action: fail}
  orders_set_aside: SELECT * EXCLUDE (kept_id, kept_country) FROM orders_valid_set_aside

  sales: |
    SELECT customer_segment, product_category, country, strftime(order_date, '%Y-%m') AS month, total_amount
    FROM orders_clean JOIN customers_clean USING (customer_id)
  revenue_by_segment: |
    SELECT customer_segment, count(*) AS orders, sum(total_amount) AS revenue FROM sales GROUP BY 1 ORDER BY 3 DESC, 1
  revenue_by_category: |
    SELECT product_category, count(*) AS orders, sum(total_amount) AS revenue FROM sales GROUP BY 1 ORDER BY 3 DESC, 1
  revenue_by_country: |
    SELECT country, count(*) AS orders, sum(total_amount) AS revenue FROM sales GROUP BY 1 ORDER BY 3 DESC, 1
  revenue_by_month: |
    SELECT month, count(*) AS orders, sum(total_amount) AS revenue FROM sales GROUP BY 1 ORDER BY 1
  customer_rfm: {file: sql/customer_rfm.sql}

sinks:
  customers_clean: {path: "${output}/customers_clean"}
  orders_clean: {path: "${output}/orders_clean"}
  customers_clean_csv: {from: customers_clean, format: csv, path: "${output}/customers_clean_csv"}
  orders_clean_csv: {from: orders_clean, format: csv, path: "${output}/orders_clean_csv"}
  customers_set_aside: {path: "${output}/customers_set_aside"}
  orders_set_aside: {path: "${output}/orders_set_aside"}
  customers_rejected: {path: "${output}/customers_rejected"} # rows that cannot be read at all
  orders_rejected: {path: "${output}/orders_rejected"}
  quality_report: {format: csv, path: "${output}/quality_report"}
  revenue_by_segment: {path: "${output}/revenue_by_segment"}
  revenue_by_category: {path: "${output}/revenue_by_category"}
  revenue_by_country: {path: "${output}/revenue_by_country"}
  revenue_by_month: {path: "${output}/revenue_by_month"}
  customer_rfm: {path: "${output}/customer_rfm"}
