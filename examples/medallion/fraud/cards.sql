-- As silver/cards.sql converts them.
SELECT id, card_brand, card_type,
       TRY_CAST(has_chip AS BOOLEAN) AS has_chip,
       TRY_CAST(replace(replace(credit_limit, '$', ''), ',', '') AS DECIMAL(12, 2)) AS credit_limit_usd
FROM cards_for_scoring
