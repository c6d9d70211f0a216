"""The `bayes-guard` strategy: learn every worker, stop on the posterior, and block cheaters.

`strategy` puts it together from three parts. The beliefs estimate the workers and the tasks, a
stopping rule says whom to ask next about one task, and a schedule says which task to ask about
when.
"""
