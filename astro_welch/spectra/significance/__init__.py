"""Significance on plain arrays: noise models, simulation and analytic levels.

Power is handled as S, and coherence as its *score* -log(1 - C^2), which keeps its precision where
C^2 is close to 1.
"""
