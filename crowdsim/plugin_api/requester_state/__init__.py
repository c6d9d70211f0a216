"""One requester's requests, votes, decisions and money, wherever the answers come from.

`state.RequesterState` ties the parts together. A strategy reaches it only through its desk.
"""
