// Those that are open now. This one is among them, but in no later answer.
SHOW TRANSACTIONS YIELD transactionId, database
WHERE database <> 'system'
RETURN transactionId
