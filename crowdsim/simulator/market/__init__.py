"""The discrete-event simulation of a marketplace.

`event_calendar` keeps the virtual time and runs one agent at a time. `marketplace` sets up a run.
Its agents are the workers (`worker_agent`), who come, take requests and answer them, and the
requesters (`requester_agent`), who each pass events to one strategy and hand out its requests.
"""
