"""The sentences, charts and notebook displays of `inspect` and `aggregate`."""
