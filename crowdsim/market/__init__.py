"""The marketplace: calendar, board, ledger, and the agents that meet there."""
