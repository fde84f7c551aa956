SELECT card_brand, card_type, count(*) AS card_count
FROM silver_cards
GROUP BY card_brand, card_type
