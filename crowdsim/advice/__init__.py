"""Advice on how to buy labels: fitting a crowd to a pilot, and recommending a policy.

`calibrate` starts in calibration.py. `recommend` builds a testbed (testbed.py), lists the candidate
policies (candidates.py) and races them (race.py); policy_choice.py puts those steps together. The
winner is then compared with baselines, and checked against attacks and with gold tasks.
"""
