SELECT id, client_id, card_brand, card_type, card_number, expires, cvv,
       TRY_CAST(has_chip AS BOOLEAN) AS has_chip,
       num_cards_issued,
       TRY_CAST(replace(replace(credit_limit, '$', ''), ',', '') AS DECIMAL(12, 2)) AS credit_limit_usd,
       acct_open_date, year_pin_last_changed,
       TRY_CAST(card_on_dark_web AS BOOLEAN) AS card_on_dark_web
FROM cards
