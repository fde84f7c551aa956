# yaml-language-server: $schema=pipeline.schema.json
# A bike wholesaler's four spreadsheets become a star schema and its reports, every night.
name: bikes
schedule: "0 0 * * *"

vars:
  input: data
  output: out

sources:
  customers:
    path: ${input}/Customers.csv
    types: {CustomerKey: bigint, BirthDate: {type: date, date_order: dmy}}
    subject: CustomerKey # for `streamd forget`
    personal: [FirstName, LastName, BirthDate, EmailAddress]
  bikes:
    path: ${input}/bikes.csv
    columns:
      BikeID: {type: bigint, names: [bike.id]}
      model: varchar
      category1: varchar
      category2: varchar
      frame: varchar
      price: decimal(12,2)
  bikeshops:
    path: ${input}/bikeshops.csv
    columns:
      BikeshopID: {type: bigint, names: [bikeshop.id]}
      name: {type: varchar, names: [bikeshop.name]}
      city: {type: varchar, names: [bikeshop.city]}
      state: {type: varchar, names: [bikeshop.state]}
      latitude: double
      longitude: double
  orders:
    path: ${input}/orders.csv
    columns:
      OrderID: {type: bigint, names: [order.id]}
      OrderLine: {type: bigint, names: [order.line]}
      OrderDate: {type: date, names: [order.date], date_order: mdy}
      CustomerID: {type: bigint, names: [customer.id]}
      BikeID: {type: bigint, names: [product.id]}
      quantity: bigint
    subject: CustomerID

queries:
  # A repeated key would count its orders twice.
  customers_lookup:
    sql: SELECT CustomerKey AS CustomerID, * EXCLUDE (CustomerKey) FROM customers
    expect:
      unique_key: {unique: [CustomerID], action: fail}
  bikes_lookup:
    sql: SELECT * FROM bikes
    expect:
      unique_key: {unique: [BikeID], action: fail}
  calendar_lookup: {file: sql/calendar_lookup.sql}
  fact_orders:
    file: sql/fact_orders.sql
    expect:
      has_order_id: {not_null: [OrderID]}
      known_customer: {references: customers_lookup, columns: [CustomerID]}
      known_bike: {references: bikes_lookup, columns: [BikeID]}

  orders_by_month: {file: sql/orders_by_month.sql}
  units_by_model: |
    SELECT model, sum(quantity) AS units FROM fact_orders GROUP BY ALL ORDER BY units DESC, model
  units_by_customer: |
    SELECT CustomerID, FirstName, LastName, sum(quantity) AS units
    FROM fact_orders GROUP BY ALL ORDER BY units DESC, CustomerID
  units_by_category: |
    SELECT category1, category2, sum(quantity) AS units
    FROM fact_orders GROUP BY ALL ORDER BY units DESC, category1, category2
  units_by_category_model: |
    SELECT category1, category2, model, sum(quantity) AS units
    FROM fact_orders GROUP BY ALL ORDER BY category1, category2, units DESC, model
  units_by_frame: |
    SELECT frame, sum(quantity) AS units FROM fact_orders GROUP BY ALL ORDER BY units DESC, frame
  units_by_customer_model: |
    SELECT CustomerID, FirstName, LastName, model, sum(quantity) AS units
    FROM fact_orders GROUP BY ALL ORDER BY CustomerID, units DESC, model
  dearest_bikes: |
    SELECT BikeID, model, price, sum(quantity) AS units
    FROM fact_orders WHERE price IS NOT NULL GROUP BY ALL ORDER BY price DESC, BikeID LIMIT 10
  order_id_check: {file: sql/order_id_check.sql}

sinks:
  customers_lookup: {path: "${output}/customers_lookup"}
  bikes_lookup: {path: "${output}/bikes_lookup"}
  bikeshops_lookup: {from: bikeshops, path: "${output}/bikeshops_lookup"}
  orders_lookup: {from: orders, path: "${output}/orders_lookup"}
  calendar_lookup: {path: "${output}/calendar_lookup"}
  fact_orders: {path: "${output}/fact_orders"}
  orders_by_month: {format: csv, path: "${output}/orders_by_month"}
  units_by_model: {format: csv, path: "${output}/units_by_model"}
  units_by_customer: {format: csv, path: "${output}/units_by_customer"}
  units_by_category: {format: csv, path: "${output}/units_by_category"}
  units_by_category_model: {format: csv, path: "${output}/units_by_category_model"}
  units_by_frame: {format: csv, path: "${output}/units_by_frame"}
  units_by_customer_model: {format: csv, path: "${output}/units_by_customer_model"}
  dearest_bikes: {format: csv, path: "${output}/dearest_bikes"}
  order_id_check: {format: csv, path: "${output}/order_id_check"}

charts:
  sales_by_month:
    title: Sales by month
    type: line
    wide: true
    filters: &year
      year: SELECT DISTINCT year FROM orders_by_month ORDER BY year
    sql: |
      SELECT make_date(year, month, 1) AS month, revenue
      FROM orders_by_month WHERE $year IS NULL OR year = $year
    x: month
    y: revenue
  top_models:
    title: Top models by units sold
    type: bar
    horizontal: true
    filters: *year
    sql: |
      SELECT model, sum(quantity) AS units
      FROM fact_orders WHERE $year IS NULL OR year(OrderDate) = $year
      GROUP BY ALL ORDER BY units DESC, model LIMIT 10
    x: model
    y: units
  customers_by_occupation:
    title: Customers who ordered, by occupation
    type: bar
    horizontal: true
    filters: *year
    sql: |
      SELECT Occupation, count(DISTINCT CustomerID) AS customers
      FROM fact_orders JOIN customers_lookup USING (CustomerID)
      WHERE $year IS NULL OR year(OrderDate) = $year
      GROUP BY ALL ORDER BY customers DESC, Occupation LIMIT 12
    x: Occupation
    y: customers
