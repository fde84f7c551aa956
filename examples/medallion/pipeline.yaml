# yaml-language-server: $schema=pipeline.schema.json
# Card payments in three layers, written in one pass and one commit: bronze is each source as read,
# silver is typed and clean, and gold is five marts.
#
#   streamd run pipeline.yaml --once
#   streamd train pipeline.yaml fraud     # from then on, runs also score transactions and raise alerts
#   streamd run pipeline.yaml --set mysql=mysql://USER@HOST/bank --set marts=mysql://USER@HOST/marts
name: medallion

vars:
  input: data
  output: out
  mysql: "" # a database whose table `transactions` takes the place of the CSV file
  marts: ${mysql} # a database that also gets the five marts
  model: models/fraud.json
  alert_score: 0.5 # the least score that raises an alert

sources:
  transactions:
    - {when: "${mysql}", type: mysql, url: "${mysql}", subject: client_id}
    - path: ${input}/transactions_data.csv
      subject: client_id # for `streamd forget`
      columns:
        {id: bigint, date: timestamp, client_id: integer, card_id: integer, amount: varchar, use_chip: varchar,
         merchant_id: bigint, merchant_city: varchar, merchant_state: varchar, zip: varchar, mcc: integer, errors: varchar}
  # Silver follows the current content of these four files.
  cards: &cards
    mode: replace
    path: ${input}/cards_data.csv
    subject: client_id
    personal: [card_number, expires, cvv]
    columns:
      {id: integer, client_id: integer, card_brand: varchar, card_type: varchar, card_number: varchar,
       expires: varchar, cvv: varchar, has_chip: varchar, num_cards_issued: integer, credit_limit: varchar,
       acct_open_date: varchar, year_pin_last_changed: integer, card_on_dark_web: varchar}
  users: &users
    mode: replace
    path: ${input}/users_data.csv
    subject: id
    personal: [birth_year, birth_month, address, latitude, longitude]
    columns:
      {id: integer, current_age: integer, retirement_age: integer, birth_year: integer, birth_month: integer,
       gender: varchar, address: varchar, latitude: double, longitude: double, per_capita_income: varchar,
       yearly_income: varchar, total_debt: varchar, credit_score: integer, num_credit_cards: integer}
  mcc_codes: &mcc_codes
    mode: replace
    path: ${input}/mcc_codes.json
    shape: object
    columns: {mcc: {type: varchar, names: [key]}, description: {type: varchar, names: [value]}}
  fraud_labels: &fraud_labels
    mode: replace
    path: ${input}/train_fraud_labels.json
    optional: true
    records: target
    shape: object
    columns: {id: {type: bigint, names: [key]}, label: {type: varchar, names: [value]}}
  # Bronze keeps all that was ever loaded from them. A bounded run still reads each file once.
  cards_loaded: {<<: *cards, mode: append}
  users_loaded: {<<: *users, mode: append}
  mcc_codes_loaded: {<<: *mcc_codes, mode: append}
  fraud_labels_loaded: {<<: *fraud_labels, mode: append}
  # Scoring reads these afresh, so that it can join a pipeline that has already run live.
  cards_for_scoring: {<<: *cards, when: &trained {exists: "${model}"}}
  mcc_codes_for_scoring: {<<: *mcc_codes, when: *trained}

queries:
  bronze_transactions: |
    SELECT *, year(date::TIMESTAMP) AS year, month(date::TIMESTAMP) AS month, day(date::TIMESTAMP) AS day FROM transactions
  bronze_cards: SELECT *, year(today()) AS year, month(today()) AS month, day(today()) AS day FROM cards_loaded
  bronze_users: SELECT *, year(today()) AS year, month(today()) AS month, day(today()) AS day FROM users_loaded
  bronze_mcc_codes: SELECT *, year(today()) AS year, month(today()) AS month, day(today()) AS day FROM mcc_codes_loaded
  bronze_fraud_labels: SELECT *, year(today()) AS year, month(today()) AS month, day(today()) AS day FROM fraud_labels_loaded

  # A value that cannot be converted becomes NULL and is counted. Bronze has its text.
  silver_transactions:
    file: silver/transactions.sql
    expect: {readable: {not_null: [amount_usd]}}
  silver_cards:
    file: silver/cards.sql
    expect: {readable: {not_null: [has_chip, credit_limit_usd, card_on_dark_web]}}
  silver_users:
    file: silver/users.sql
    expect: {readable: {not_null: [gender, per_capita_income_usd, yearly_income_usd, total_debt_usd]}}
  silver_mcc_codes: {file: silver/mcc_codes.sql}
  silver_fraud_labels:
    file: silver/fraud_labels.sql
    expect: {readable: {not_null: [is_fraud]}}
  # When rows can change, a file for each day keeps what a change rewrites small.
  silver_transactions_by_day:
    when: ${mysql}
    sql: SELECT *, year(date) AS year, month(date) AS month, day(date) AS day FROM silver_transactions

  dm_fraude_detection: {file: gold/dm_fraude_detection.sql}
  dm_clients: {file: gold/dm_clients.sql}
  dm_transactions_par_region: {file: gold/dm_transactions_par_region.sql}
  dm_cartes: {file: gold/dm_cartes.sql}
  dm_mcc_categories: {file: gold/dm_mcc_categories.sql}

  card_features: {when: *trained, file: fraud/cards.sql}
  transaction_features:
    - {when: [*trained, "${mysql}"], file: fraud/changing_features.sql}
    - {when: *trained, file: fraud/features.sql}
  scored_transactions: {when: *trained, file: fraud/scored.sql}
  fraud_alerts: {when: *trained, sql: "SELECT * FROM scored_transactions WHERE fraud_score >= ${alert_score}"}

models:
  fraud:
    path: ${model}
    file: fraud/labelled.sql
    label: is_fraud
    features: [amount_usd, credit_limit_usd, merchant_state, card_brand, card_type, has_chip, description]
    categories: [merchant_state, card_brand, card_type, has_chip, description]
    trees: 30
    bins: 200
    test_share: 0.2
    keep_negatives: 0.1
    seed: 42
    threshold: ${alert_score}

sinks:
  bronze_transactions:
    - {when: "${mysql}", path: "${output}/bronze/transactions", partition_by: &day [year, month, day], mode: changelog}
    - {path: "${output}/bronze/transactions", partition_by: *day}
  bronze_cards: {path: "${output}/bronze/cards", partition_by: *day}
  bronze_users: {path: "${output}/bronze/users", partition_by: *day}
  bronze_mcc_codes: {path: "${output}/bronze/mcc_codes", partition_by: *day}
  bronze_fraud_labels: {path: "${output}/bronze/fraud_labels", partition_by: *day}

  silver_transactions:
    - {when: "${mysql}", path: "${output}/silver/transactions", from: silver_transactions_by_day, partition_by: *day}
    - {path: "${output}/silver/transactions"}
  silver_cards: {path: "${output}/silver/cards"}
  silver_users: {path: "${output}/silver/users"}
  silver_mcc_codes: {path: "${output}/silver/mcc_codes"}
  silver_fraud_labels: {path: "${output}/silver/fraud_labels"}

  dm_fraude_detection: {path: "${output}/gold/dm_fraude_detection"}
  dm_clients: {path: "${output}/gold/dm_clients"}
  dm_transactions_par_region: {path: "${output}/gold/dm_transactions_par_region"}
  dm_cartes: {path: "${output}/gold/dm_cartes"}
  dm_mcc_categories: {path: "${output}/gold/dm_mcc_categories"}

  scored_transactions:
    - {when: [*trained, "${mysql}"], path: "${output}/scored_transactions", mode: changelog}
    - {when: *trained, path: "${output}/scored_transactions"}
  fraud_alerts: {when: *trained, path: "${output}/fraud_alerts", alert: true}

  mysql_fraude_detection: {<<: &mart {when: "${marts}", type: mysql, url: "${marts}"}, from: dm_fraude_detection, table: dm_fraude_detection}
  mysql_clients: {<<: *mart, from: dm_clients, table: dm_clients}
  mysql_transactions_par_region: {<<: *mart, from: dm_transactions_par_region, table: dm_transactions_par_region}
  mysql_cartes: {<<: *mart, from: dm_cartes, table: dm_cartes}
  mysql_mcc_categories: {<<: *mart, from: dm_mcc_categories, table: dm_mcc_categories}

charts:
  spend_by_state:
    title: Spend by state
    type: us_map
    from: dm_transactions_par_region
    state: merchant_state
    value: total_usd
    unit: $
  top_cities:
    title: Top cities by transactions
    type: bar
    horizontal: true
    sql: |
      SELECT merchant_city, sum(transaction_count) AS transactions
      FROM dm_fraude_detection WHERE merchant_city <> 'ONLINE'
      GROUP BY ALL ORDER BY transactions DESC, merchant_city LIMIT 10
    x: merchant_city
    y: transactions
  categories:
    title: Top merchant categories by transactions
    type: bar
    horizontal: true
    sql: |
      SELECT coalesce(description, 'Unknown') AS category, transaction_count AS transactions
      FROM dm_mcc_categories ORDER BY transactions DESC, category LIMIT 10
    x: category
    y: transactions
  card_types:
    title: Cards by brand and type
    type: bar
    stacked: true
    sql: SELECT * FROM dm_cartes ORDER BY sum(card_count) OVER (PARTITION BY card_brand) DESC, card_brand
    x: card_brand
    y: card_count
    series: card_type
  credit_by_gender:
    title: Mean credit limit by gender
    type: bar
    sql: SELECT gender, round(avg(credit_limit_usd), 2) AS mean_limit FROM dm_clients GROUP BY ALL ORDER BY gender
    x: gender
    y: mean_limit
    unit: $
