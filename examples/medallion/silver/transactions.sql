-- The casts let a MySQL table hold these columns as text or as numbers.
SELECT CAST(id AS BIGINT) AS id,
       CAST(date AS TIMESTAMP) AS date,
       CAST(client_id AS INTEGER) AS client_id,
       CAST(card_id AS INTEGER) AS card_id,
       TRY_CAST(replace(replace(CAST(amount AS VARCHAR), '$', ''), ',', '') AS DECIMAL(12, 2)) AS amount_usd,
       use_chip,
       CAST(merchant_id AS BIGINT) AS merchant_id,
       merchant_city,
       merchant_state,
       lpad(nullif(split_part(CAST(zip AS VARCHAR), '.', 1), ''), 5, '0') AS zip,
       CAST(mcc AS INTEGER) AS mcc,
       errors
FROM transactions
