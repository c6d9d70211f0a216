"""One requester's requests, votes, decisions and money, wherever the answers come from."""
