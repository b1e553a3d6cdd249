"""What results showed, in sentences that say what was compared and what was left out.

Each takes `cases.Cases`, which may pool any number of experiments.
"""
